// Linux shows its processes in /proc, which is quick enough to read as each is needed.
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import type { ProcessEntry, ProcessTable } from './process-entry.ts';

/** Set to `ps`, it makes Linux read processes as macOS does, so that tests can cover that way. */
const TABLE_VARIABLE = 'LEGATE_PROCESS_TABLE';

export const HAS_PROC = process.env[TABLE_VARIABLE] !== 'ps' && existsSync('/proc/self/stat');

export const PROC_TABLE: ProcessTable = {
  find: readProc,
  all: () => readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && readProc(Number(name))) || []),
  environmentOf: (pid) => readOrEmpty(`/proc/${pid}/environ`),
};

/** The hard limit, where the system shows it. */
export function fileLockLimitOf(pid: number): number | undefined {
  if (!HAS_PROC) return undefined;
  const limit = /^Max file locks +\S+ +(\S+)/m.exec(readOrEmpty(`/proc/${pid}/limits`))?.[1];
  return limit === 'unlimited' ? Number.POSITIVE_INFINITY : limit === undefined ? undefined : Number(limit);
}

export function holdsOpen(pid: number, path: string): boolean {
  const descriptors = orNothing(() => readdirSync(`/proc/${pid}/fd`)) ?? [];
  return descriptors.some((fd) => orNothing(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === path);
}

let bootId: string | undefined;

function readProc(pid: number): ProcessEntry | undefined {
  const stat = readOrEmpty(`/proc/${pid}/stat`);
  // The name, in brackets, may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (!stat || fields[0] === 'Z' || fields[0] === 'X') return undefined;
  // Start times count from boot, so they repeat after a restart.
  bootId ??= readOrEmpty('/proc/sys/kernel/random/boot_id').slice(0, 8);
  return { pid, parent: Number(fields[1]), group: Number(fields[2]), started: `${bootId}:${fields[19]}` };
}

export function readOrEmpty(path: string): string {
  return orNothing(() => readFileSync(path, 'latin1')) ?? '';
}

/** A process can end, or be another user's, at any moment. */
function orNothing<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
