import { type Inquiry, quote } from '../inquiry.ts';
import { isLiteral } from '../marks.ts';
import { relativeTo } from '../paths/known-folders.ts';
import { hold, pathsOf, reach } from '../programs/call.ts';
import type { Parsed, ProgramCall } from '../programs/program.ts';
import { holdIfWalledOff, isScratch } from './places.ts';

const CHANGES_REPOSITORY = /^(add|commit|checkout|switch|restore|reset|merge|rebase|cherry-pick|revert|clean)$/;
const RUNS_PROGRAM = /^(--(upl|rece|exe|tem|con)[\w-]*)(=|$)|^ext::/;

/** Git's config is read-only in the sandbox, but for that of a repository in `/tmp`. */
export function changesConfig(call: ProgramCall): void {
  const isOfUser = call.args.some((word) => /^--(global|system)$/.test(word));
  if (isOfUser || !isInScratch(call)) hold(call, 'configuresGit');
}

/** Git runs programs that a repository's config names, and only the workspace's own config is out of a child's reach. */
export function checkRepository({ inquiry, state }: ProgramCall, { operands: [command = ''] }: Parsed): void {
  const { folders, sandbox } = inquiry;
  inquiry.usesOtherRepository ||= state.cwds.some((cwd) => relativeTo(folders.workspace, cwd) !== '');
  if (!sandbox || !CHANGES_REPOSITORY.test(command)) return;
  for (const cwd of state.cwds.filter(isLiteral)) {
    const isOwn = relativeTo(folders.workspace, cwd) !== undefined || isAround(inquiry, cwd);
    if (!isOwn && !isScratch(folders, cwd)) holdIfWalledOff(inquiry, cwd, cwd);
  }
}

/** The workspace may be one folder of a repository. */
function isAround({ folders }: Inquiry, folder: string): boolean {
  return relativeTo([folder], folders.root) !== undefined;
}

/** `push`, `fetch` and their like need a login or the network, unless the other repository is a folder. */
export function checkRemote(call: ProgramCall, { operands: [remote = '', folder] }: Parsed): void {
  const { inquiry, name } = call;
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
  // A rule with a wildcard must not let these out of the sandbox.
  for (const word of call.args.filter((each) => RUNS_PROGRAM.test(each) || (isClone && /^-[uc]/.test(each)))) {
    inquiry.ask(`${quote(`${name} ${word}`)} can run another program.`, { lifted: 'exact' });
  }
}

function isInScratch({ inquiry, state }: ProgramCall): boolean {
  return state.cwds.every((cwd) => isScratch(inquiry.folders, cwd));
}
