import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openSqlite } from '../../src/store/sqlite.ts';
import { readOrEmpty } from '../../src/system/process-proc.ts';
import { findProcess, listProcesses, variableOf } from '../../src/system/process-table.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, type Legate, WAIT } from '../support/legate.ts';

/** Commands then run detached, and no tmux server is started. */
export const NO_TMUX = '[tmux]\ncommand = ["/nonexistent/tmux"]\n';

/** This installation's daemons or watchdogs, found without a call, so also while they start. */
export function processesOf({ home }: Legate, role: 'run' | 'watchdog'): number[] {
  return listProcesses()
    .map(({ pid }) => pid)
    .filter((pid) => readOrEmpty(`/proc/${pid}/cmdline`).endsWith(`\0daemon\0${role}\0`))
    .filter((pid) => variableOf(pid, 'LEGATE_HOME') === home);
}

export function signal(pids: number[], name: NodeJS.Signals = 'SIGKILL') {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has just ended by itself.
    }
  }
}

export function gone(pids: number[]) {
  return eventually(() => !pids.some((pid) => findProcess(pid)));
}

export function noChildren(legate: Legate) {
  return eventually(() => legate.children().length === 0);
}

/** Starts the daemon as a client would, but with options for Node. */
export async function runDaemon({ env }: Legate, ...nodeOptions: string[]): Promise<ChildProcess> {
  const daemon = spawn(process.execPath, [...nodeOptions, LEGATE, 'daemon', 'run'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  onTestFinished(() => void daemon.kill('SIGKILL'));
  await once(daemon.stdout, 'data');
  return daemon;
}

export function peakMegabytes(pid: number): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** Uses the database directly, past the daemon. */
export function withDatabase<Result>({ home }: Legate, use: (db) => Result): Result {
  const db = openSqlite(join(home, 'legate.db'));
  try {
    return use(db);
  } finally {
    db.close();
  }
}

export function delegate({ call }: Pick<Legate, 'call'>, args = {}) {
  return call('cli_delegate', { prompt: 'Do the work.', ...WAIT, ...args });
}

export function allow({ call }: Pick<Legate, 'call'>, { pending_approvals: [{ approval_id }] }) {
  return call('cli_approve', { approval_id, decision: 'allow_once', ...WAIT });
}
