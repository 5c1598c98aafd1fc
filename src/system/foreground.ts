import { findProcess, output, readOrEmpty } from './process-table.ts';

/**
 * The arguments of the program in the foreground of a process's terminal.
 * Undefined unless that process is a child of `parent` here: the ids may be a container's.
 */
export function foregroundCommandOf(pid: number, parent: number): string[] | undefined {
  if (findProcess(pid)?.parent !== parent) return undefined;
  const stat = readOrEmpty(`/proc/${pid}/stat`);
  const words = stat
    ? readOrEmpty(`/proc/${stat.slice(stat.lastIndexOf(')') + 2).split(' ')[5]}/cmdline`).split('\0')
    : field('args', field('tpgid', String(pid))).split(' ');
  return words[0] ? words.filter(Boolean) : undefined;
}

function field(name: string, pid: string): string {
  return output('ps', ['-o', `${name}=`, '-p', pid]).trim();
}
