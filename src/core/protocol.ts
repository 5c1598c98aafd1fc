import type { Environment } from './environment.ts';
import type { Refusal } from './errors.ts';

/** What clients and the daemon say to each other, one JSON value a line. Fields are only ever added. */

/** Set inside the sandbox, which hides the daemon's socket: `PORT:KEY` of the way to it. */
export const SANDBOX_VARIABLE = 'LEGATE_SANDBOX';

export interface Build {
  version: string;
  builtAt: number;
}

export type ClientMessage =
  | { type: 'hello'; build: Build; pid: number; cwd?: string; env: Environment }
  /** `key` is the same when a call is sent again after a lost connection. */
  | { type: 'call'; id: number; key: string; operation: string; input: unknown }
  | { type: 'cancel'; id: number };

export type DaemonMessage =
  /** The client holds the file `proof` open while it says hello, which shows the daemon which process it is. */
  | { type: 'greeting'; build: Build; pid: number; proof?: string }
  | { type: 'welcome' }
  | { type: 'refused'; error: Refusal }
  /** The daemon has read the call, and it must not be sent a second time. */
  | { type: 'unrepeatable'; id: number }
  | { type: 'result'; id: number; result: unknown }
  | { type: 'error'; id: number; error: Refusal };

/** The one line that a starting daemon prints. `taken` means that another daemon holds the lock. */
export type StartReport = { status: 'ready' | 'taken' } | { status: 'failed'; error: Refusal };

export function isNewer(a: Build, b: Build): boolean {
  return (a.version.localeCompare(b.version, 'en', { numeric: true }) || a.builtAt - b.builtAt) > 0;
}

/** A sandbox has one way out, an HTTP proxy. With a key that it knows, this takes the connection to the daemon. */
export function upgradeRequest(key: string): string {
  return `GET / HTTP/1.1\r\nHost: legate\r\nConnection: upgrade\r\nUpgrade: ${key}\r\n\r\n`;
}
