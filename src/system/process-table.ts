import type { ProcessEntry, ProcessIdentity, ProcessTable } from './process-entry.ts';
import { output, readListing, readListingNow } from './process-listing.ts';
import { HAS_PROC, holdsOpen, PROC_TABLE } from './process-proc.ts';

export type { ProcessEntry, ProcessIdentity, ProcessTable } from './process-entry.ts';

/** The processes as they are now. Read it once, and put every question to the same table. */
export async function readTable(): Promise<ProcessTable> {
  return HAS_PROC ? PROC_TABLE : readListing();
}

/** Blocks where there is no /proc, so the daemon must use `readTable`. The next three do too. */
export function readTableNow(): ProcessTable {
  return HAS_PROC ? PROC_TABLE : readListingNow();
}

export function findProcess(pid: number): ProcessEntry | undefined {
  return readTableNow().find(pid);
}

export function listProcesses(): ProcessEntry[] {
  return readTableNow().all();
}

export function isAlive(identity: ProcessIdentity): boolean {
  return isIn(readTableNow(), identity);
}

export function isIn(table: ProcessTable, { pid, started }: ProcessIdentity): boolean {
  return table.find(pid)?.started === started;
}

/** The process itself, then its parent, and so on up. */
export function ancestryOf(pid: number, table: ProcessTable): ProcessEntry[] {
  const line: ProcessEntry[] = [];
  // Windows keeps a dead parent's id, which can close a loop once it is reused.
  for (let entry = table.find(pid); entry && !line.includes(entry); entry = table.find(entry.parent)) line.push(entry);
  return line;
}

/** A variable that the process was started with, where the system shows it. */
export function variableOf(pid: number, name: string, table = readTableNow()): string | undefined {
  return new RegExp(`(?:^|[\\0 ])${name}=([^\\0\\s]*)`).exec(table.environmentOf(pid))?.[1];
}

/** The process that holds this file open, trying `likely` first. Where the system cannot tell, `likely` itself. */
export async function holderOf(path: string, likely: number): Promise<number | undefined> {
  if (HAS_PROC) return holdsOpen(likely, path) ? likely : PROC_TABLE.all().find(({ pid }) => holdsOpen(pid, path))?.pid;
  const [listed] = process.platform === 'win32' ? [] : (await output('lsof', ['-t', '--', path])).split('\n');
  return listed ? Number(listed) : likely;
}
