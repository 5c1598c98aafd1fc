import type { Home } from '../config/home.ts';
import { type Environment, environmentOf, without } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { SANDBOX_VARIABLE, type StartReport } from '../core/protocol.ts';
import { legateCommand } from '../system/installation.ts';

/** The daemon serves every caller, so it takes none of this one's keys or settings along. */
const KEPT =
  /^(PATH|HOME|USER|LANG|LC_ALL|TZ|TMPDIR|SYSTEMROOT|USERPROFILE|PATHEXT|COMSPEC|TEMP|LEGATE_PROCESS_TABLE)$/i;

/** Resolves when the new daemon listens, or has found that another holds the lock, or was killed. */
export async function startDaemon(home: Home, env: Environment = {}): Promise<'ready' | 'taken' | 'killed'> {
  if (process.env[SANDBOX_VARIABLE]) {
    throw new LegateError('unavailable', "Legate's daemon cannot be reached from this sandbox any more. Stop working.");
  }
  // Only this is loaded late: an upgrade takes Legate's own files away from under a server that is running.
  const { spawn } = await import('node:child_process');
  const [node, ...args] = legateCommand('daemon', 'run');
  const child = spawn(node, args, {
    cwd: '/',
    env: { ...without(environmentOf(process.env), (name) => !KEPT.test(name)), ...env, LEGATE_HOME: home.root },
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
    windowsHide: true,
  });
  child.unref();
  return new Promise((resolve, reject) => {
    const fail = (how: string) =>
      reject(
        new LegateError('unavailable', `Legate's daemon ${how} as it started. Run "legate daemon run" to see why.`),
      );
    child.on('error', (error) => fail(`failed (${error.message})`));
    child.on('close', (code, signal) => (signal === 'SIGKILL' ? resolve('killed') : fail(`ended (${signal ?? code})`)));
    child.stdout.once('data', (line: Buffer) => {
      const report: StartReport = JSON.parse(String(line));
      child.stdout.destroy();
      if (report.status === 'failed') reject(new LegateError(report.error.code, report.error.message));
      else resolve(report.status);
    });
  });
}
