import { quote } from '../inquiry.ts';
import { relativeTo } from '../paths/known-folders.ts';
import { hold, pathsOf, reach } from '../programs/call.ts';
import type { Parsed, ProgramCall } from '../programs/program.ts';
import { isScratch } from './places.ts';

const RUNS_PROGRAM = /^(--(upl|rece|exe|tem|con)[\w-]*)(=|$)|^ext::/;

/** Git's config is read-only in the sandbox, but for that of a repository in `/tmp`. */
export function changesConfig(call: ProgramCall): void {
  const isOfUser = call.args.some((word) => /^--(global|system)$/.test(word));
  if (isOfUser || !isInScratch(call)) hold(call, 'configuresGit');
}

/** `push`, `fetch` and their like need a login or the network, unless the other repository is a folder. */
export function checkRemote(call: ProgramCall, { operands: [remote = '', folder] }: Parsed): void {
  const { inquiry, name, state } = call;
  const [isPush, isClone] = [name.endsWith('push'), name.endsWith('clone')];
  if (isClone && folder !== undefined) reach(call, folder, 'write');
  const path = remote.replace(/^file:\/\//, '');
  const isRepository = (each: string) => ['HEAD', '.git'].some((entry) => inquiry.disk.stat(`${each}/${entry}`));
  if (/^[./~]/.test(path) || (path !== '' && pathsOf(call, path).some(isRepository))) {
    reach(call, path, isPush ? 'write' : 'list');
    if (!isClone && !name.endsWith('ls-remote') && !isInScratch(call)) hold(call, 'rewrites');
    return;
  }
  hold(call, isPush ? 'publishes' : 'network');
  // Outside the sandbox, git would run the hooks of a repository that the child made, or a program that it names.
  const isAtTop = state.cwds.every((cwd) => relativeTo(inquiry.folders.workspace, cwd) === '');
  if (!isAtTop) inquiry.ask(`${quote(name)} is not run from the top of the workspace.`, { lifted: 'never' });
  for (const word of call.args.filter((each) => RUNS_PROGRAM.test(each) || (isClone && /^-[uc]/.test(each)))) {
    inquiry.ask(`${quote(`${name} ${word}`)} can run another program.`, { lifted: 'exact' });
  }
}

function isInScratch({ inquiry, state }: ProgramCall): boolean {
  return state.cwds.every((cwd) => isScratch(inquiry.folders, cwd));
}
