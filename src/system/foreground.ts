import { output } from './process-listing.ts';
import { HAS_PROC, readOrEmpty } from './process-proc.ts';
import { readTable } from './process-table.ts';

/**
 * The arguments of the program in the foreground of a process's terminal.
 * Undefined unless that process is a child of `parent` here: the ids may be a container's.
 */
export async function foregroundCommandOf(pid: number, parent: number): Promise<string[] | undefined> {
  if ((await readTable()).find(pid)?.parent !== parent) return undefined;
  const stat = HAS_PROC && readOrEmpty(`/proc/${pid}/stat`);
  const words = stat
    ? readOrEmpty(`/proc/${stat.slice(stat.lastIndexOf(')') + 2).split(' ')[5]}/cmdline`).split('\0')
    : (await field('args', await field('tpgid', String(pid)))).split(' ');
  return words[0] ? words.filter(Boolean) : undefined;
}

async function field(name: string, pid: string): Promise<string> {
  return (await output('ps', ['-o', `${name}=`, '-p', pid])).trim();
}
