import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { fileLockLimitOf } from './process-proc.ts';

// A process can leave its parent and clear its environment, but it cannot raise a hard resource limit.
// Linux still passes on the limit on file locks and no longer applies it, so each tree gets its own value there:
// its limit tag.

const PRLIMIT = ['/usr/bin/prlimit', '/bin/prlimit'].find((path) => existsSync(path));

/** Limit tags lie below this process's own limit, so that Legate also works inside another Legate's tree. */
const CEILING = Math.min(fileLockLimitOf(process.pid) ?? 0, 2 ** 52);

/** With fewer values to pick from, a limit tag could be some other process's own limit. */
const CAN_TAG = PRLIMIT !== undefined && CEILING >= 2 ** 32;

/** The command, run so that it and all that it starts carry the tree's limit tag. `prlimit` execs the program. */
export function withLimitTag(command: readonly string[], tag: string): readonly string[] {
  const [program = ''] = command;
  // A program that is missing has to fail as itself.
  if (!PRLIMIT || !CAN_TAG || !isAbsolute(program) || !existsSync(program)) return command;
  return [PRLIMIT, `--locks=${limitTagFor(tag)}`, '--', ...command];
}

export function limitTagFor(tag: string): number {
  const half = Math.floor(CEILING / 2);
  return half + (createHash('sha256').update(tag).digest().readUIntBE(0, 6) % Math.max(half, 1));
}

/** Undefined for a process that descends from no tagged tree. */
export function limitTagOf(pid: number): number | undefined {
  const limit = CAN_TAG ? fileLockLimitOf(pid) : undefined;
  return limit !== undefined && limit < CEILING ? limit : undefined;
}
