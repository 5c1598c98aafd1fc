import { posix } from 'node:path';
import { checkUnreadCode } from '../confined/unread-code.ts';
import { type Inquiry, quote } from '../inquiry.ts';
import { isLiteral, UNKNOWN } from '../marks.ts';
import { locate, touch } from '../paths/access.ts';
import type { Access } from '../paths/target.ts';
import { IN_SANDBOX, WHY, type Why } from '../reasons.ts';
import type { State } from '../shell/state.ts';
import type { ProgramCall } from './program.ts';

export function hold(call: ProgramCall, why: Why, detail?: string, inSandbox = IN_SANDBOX[why]): undefined {
  const { inquiry, name } = call;
  const subject = detail === undefined ? name : `${name} ${detail}`;
  const reason = `${quote(subject)} ${WHY[why]}.`;
  if (inSandbox === 'leaves') inquiry.leave(reason, subject, { why });
  else inquiry.ask(reason, { why, inSandbox });
  if (inquiry.sandbox && (inSandbox === 'harmless' || inSandbox === 'unseen')) checkUnreadCode(call);
}

/** Holds a script or task for what its name says. If it does need the network, the sandbox's wall will name the host. */
export function holdByName(call: ProgramCall, why: Why, detail?: string): void {
  hold(call, why, detail, why === 'network' ? 'harmless' : IN_SANDBOX[why]);
}

/** The sandbox keeps secret variables from a command. */
export function holdEnvironment(call: ProgramCall): undefined {
  hold(call, 'secrets', undefined, 'harmless');
}

export function reach({ inquiry, state }: ProgramCall, word: string, access: Access): void {
  for (const cwd of state.cwds) touch(inquiry, cwd, word, access);
}

/** Where a word leads from each folder that the shell may be in. */
export function pathsOf({ inquiry, state }: ProgramCall, word: string): string[] {
  return state.cwds.map((cwd) => posix.resolve(locate(inquiry, cwd, word)));
}

/** The state of a program that has changed to this folder. */
export function enter(call: ProgramCall, folder: string): State {
  reach(call, folder, 'enter');
  const { inquiry, state } = call;
  const cwds = state.cwds.flatMap((cwd) => {
    const path = locate(inquiry, cwd, folder);
    if (path.includes(UNKNOWN)) return [UNKNOWN];
    // `cd link/..` goes by the text in a shell, and by the disk everywhere else.
    const byDisk = isLiteral(path) && path.includes('..') ? inquiry.disk.follow(path) : undefined;
    return [posix.resolve(path), ...(byDisk ? [byDisk] : [])];
  });
  return { ...state, cwds: [...new Set(cwds)], previousCwds: state.cwds };
}

export function isFolder({ disk }: Inquiry, path: string): boolean {
  return disk.stat(path)?.isDirectory() ?? false;
}
