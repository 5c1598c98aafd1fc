// Without /proc, one call of `ps` or PowerShell lists every process.
import { execFile, execFileSync } from 'node:child_process';
import { LIMITS } from '../core/limits.ts';
import type { ProcessEntry, ProcessTable } from './process-entry.ts';

const WINDOWS_ROW = '"$($_.ProcessId) $($_.ParentProcessId) 0 R $($_.CreationDate.Ticks)"';
const [PROGRAM, ARGS] =
  process.platform === 'win32'
    ? ['powershell.exe', ['-NoProfile', '-Command', `Get-CimInstance Win32_Process | % { ${WINDOWS_ROW} }`]]
    : ['ps', ['axeww', ...['pid', 'ppid', 'pgid', 'stat', 'lstart', 'command'].flatMap((name) => ['-o', `${name}=`])]];
/** The start time is Windows's ticks, or five words as in `Mon Dec 21 07:50:59 2026`. */
const ROW = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S+)\s+(\d+|(?:\S+\s+){4}\d{4})(?:\s+(.*))?$/s;
const TRIES = 3;

const OPTIONS = {
  encoding: 'utf8',
  // The user's locale would change how a start time is written.
  env: { ...process.env, LC_ALL: 'C' },
  maxBuffer: LIMITS.processListBytes,
  timeout: LIMITS.processListSeconds * 1000,
  windowsHide: true,
} as const;

let running: Promise<unknown> = Promise.resolve();
let next: Promise<ProcessTable> | undefined;

/** A listing that starts after this call. One runs at a time, and all who wait share the next. */
export function readListing(): Promise<ProcessTable> {
  next ??= running.then(() => {
    next = undefined;
    const listing = list();
    running = listing;
    return listing;
  });
  return next;
}

export function readListingNow(): ProcessTable {
  try {
    return parseListing(execFileSync(PROGRAM, ARGS, { ...OPTIONS, stdio: 'pipe' }));
  } catch {
    return parseListing('');
  }
}

/** A failed listing would say that every process has ended, so it is tried again. */
async function list(): Promise<ProcessTable> {
  for (let tries = 1; ; tries++) {
    const table = parseListing(await output(PROGRAM, ARGS));
    if (table.find(process.pid) || tries === TRIES) return table;
  }
}

export function parseListing(text: string): ProcessTable {
  const rows = new Map<number, { entry: ProcessEntry; environment: string }>();
  for (const row of text.split(/\r?\n/)) {
    const [, pid, parent, group, state, started, environment = ''] = ROW.exec(row) ?? [];
    if (!started || state?.startsWith('Z')) continue;
    const ids = { pid: Number(pid), parent: Number(parent), group: Number(group) };
    rows.set(ids.pid, { entry: { ...ids, started: started.replace(/\s+/g, ' ') }, environment });
  }
  return {
    find: (pid) => rows.get(pid)?.entry,
    all: () => [...rows.values()].map(({ entry }) => entry),
    environmentOf: (pid) => rows.get(pid)?.environment ?? '',
  };
}

/** What a program prints, or nothing if it fails. */
export function output(program: string, args: string[]): Promise<string> {
  return new Promise<string>((resolve) => {
    execFile(program, args, OPTIONS, (error, stdout) => resolve(error ? '' : stdout));
  }).catch(() => '');
}
