import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** Ids are reused, so a process is known by its id together with its start time. */
export interface ProcessIdentity {
  pid: number;
  started: string;
}

export interface ProcessEntry extends ProcessIdentity {
  parent: number;
  group: number;
}

const hasProc = existsSync('/proc/self/stat');

/** A live process, or undefined for one that is gone or only waits to be reaped. */
export function findProcess(pid: number): ProcessEntry | undefined {
  return hasProc ? readProc(pid) : listProcesses().find((entry) => entry.pid === pid);
}

export function listProcesses(): ProcessEntry[] {
  if (hasProc) return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && readProc(Number(name))) || []);
  return process.platform === 'win32' ? listWithPowerShell() : listWithPs();
}

export function isAlive({ pid, started }: ProcessIdentity): boolean {
  return findProcess(pid)?.started === started;
}

/** The process itself, then its parent, and so on up. */
export function ancestryOf(pid: number): ProcessEntry[] {
  const table = hasProc ? undefined : new Map(listProcesses().map((entry) => [entry.pid, entry]));
  const find = (id: number) => (table ? table.get(id) : readProc(id));
  const line: ProcessEntry[] = [];
  // Windows keeps a dead parent's id, which can close a loop once it is reused.
  for (let entry = find(pid); entry && !line.includes(entry); entry = find(entry.parent)) line.push(entry);
  return line;
}

/** A variable that the process was started with, where the system shows it. */
export function variableOf(pid: number, name: string): string | undefined {
  return variableReader(name)(pid);
}

/** The same for many processes: without /proc, one call of `ps` serves them all. */
export function variableReader(name: string): (pid: number) => string | undefined {
  if (hasProc) return (pid) => variableIn(readOrEmpty(`/proc/${pid}/environ`), name);
  const values = process.platform === 'win32' ? undefined : variablesWithPs(name);
  return (pid) => values?.get(pid);
}

export function variablesWithPs(name: string): Map<number, string | undefined> {
  const rows = output('ps', ['axeww', '-o', 'pid=', '-o', 'command=']).split('\n');
  return new Map(rows.map((row) => [Number.parseInt(row, 10), variableIn(row, name)]));
}

function variableIn(environment: string, name: string): string | undefined {
  return new RegExp(`(?:^|[\\0 ])${name}=([^\\0\\s]*)`).exec(environment)?.[1];
}

/** The hard limit, where the system shows it. */
export function fileLockLimitOf(pid: number): number | undefined {
  const limit = /^Max file locks +\S+ +(\S+)/m.exec(readOrEmpty(`/proc/${pid}/limits`))?.[1];
  return limit === 'unlimited' ? Number.POSITIVE_INFINITY : limit === undefined ? undefined : Number(limit);
}

/** The process that holds this file open, trying `likely` first. Where the system cannot tell, `likely` itself. */
export function holderOf(path: string, likely: number): number | undefined {
  if (!hasProc) {
    const [listed] = process.platform === 'win32' ? [] : output('lsof', ['-t', '--', path]).split('\n');
    return listed ? Number(listed) : likely;
  }
  const holds = (pid: number) =>
    orNothing(() => readdirSync(`/proc/${pid}/fd`))?.some(
      (fd) => orNothing(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === path,
    );
  return holds(likely) ? likely : listProcesses().find(({ pid }) => holds(pid))?.pid;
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

export function listWithPs(): ProcessEntry[] {
  return parseRows(output('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=', '-o', 'stat=', '-o', 'lstart=']));
}

function listWithPowerShell(): ProcessEntry[] {
  const row = '"$($_.ProcessId) $($_.ParentProcessId) 0 R $($_.CreationDate.Ticks)"';
  return parseRows(
    output('powershell.exe', ['-NoProfile', '-Command', `Get-CimInstance Win32_Process | % { ${row} }`]),
  );
}

function parseRows(text: string): ProcessEntry[] {
  return text.split('\n').flatMap((row) => {
    const [pid, parent, group, state, ...started] = row.trim().split(/\s+/);
    if (!state || state.startsWith('Z')) return [];
    return { pid: Number(pid), parent: Number(parent), group: Number(group), started: started.join(' ') };
  });
}

export function output(program: string, args: string[]): string {
  const options = { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 26, windowsHide: true } as const;
  return orNothing(() => execFileSync(program, args, options)) ?? '';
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
