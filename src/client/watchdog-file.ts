import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Home } from '../config/home.ts';
import type { ProcessIdentity } from '../system/process-table.ts';

/** The one watchdog that may bring the daemon back. Without the file, as in a home that was deleted, none does. */
interface NamedWatchdog extends ProcessIdentity {
  /** Of the key with which it shows who it is. */
  digest: string;
}

/** Set for a daemon that a watchdog starts. */
export const REVIVED_VARIABLE = 'LEGATE_REVIVED';

export function namedWatchdog(home: Home): NamedWatchdog | undefined {
  try {
    return JSON.parse(readFileSync(pathIn(home), 'utf8'));
  } catch {
    return undefined;
  }
}

export function nameWatchdog(home: Home, { pid, started, digest }: NamedWatchdog): void {
  writeFileSync(`${pathIn(home)}.new`, JSON.stringify({ pid, started, digest }), { mode: 0o600 });
  renameSync(`${pathIn(home)}.new`, pathIn(home));
}

/** It will still end the children of a daemon that dies, but start no other. */
export function dismissWatchdog(home: Home): void {
  rmSync(pathIn(home), { force: true });
}

function pathIn(home: Home): string {
  return join(home.root, 'watchdog.json');
}
