import { appendFileSync } from 'node:fs';
import { namedWatchdog, REVIVED_VARIABLE } from '../client/watchdog-file.ts';
import { type Home, locateHome, makePrivateFolder } from '../config/home.ts';
import { LegateError } from '../core/errors.ts';
import { refusalOf } from '../core/failure.ts';
import type { StartReport } from '../core/protocol.ts';
import { capLog } from '../system/capped-log.ts';
import type { Daemon } from './daemon.ts';
import { takeLock } from './lock.ts';

/** Takes the lock before it loads the rest, so that starters who lose the race cost little. */
export async function runDaemon(): Promise<void> {
  const home = locateHome();
  // It was stopped meanwhile, or its home was deleted and must not be made again.
  if (process.env[REVIVED_VARIABLE] && !namedWatchdog(home)) return;
  try {
    makePrivateFolder(home.root);
    const lock = takeLock(home.lock);
    if (!lock) {
      report({ status: 'taken' });
      return;
    }
    process.on('exit', () => lock.close());
    const { Daemon } = await import('./daemon.ts');
    const daemon = new Daemon(home);
    await daemon.start();
    dieOnFault(home, daemon);
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void daemon.stop('asked'));
    report({ status: 'ready' });
  } catch (error) {
    report({ status: 'failed', error: refusalOf(error) });
    process.exit(1);
  }
}

function report(line: StartReport): void {
  // The starter may be gone by now.
  process.stdout.on('error', () => {});
  process.stdout.write(`${JSON.stringify(line)}\n`);
}

/** After a fault that nothing expected, memory cannot be trusted. The store can, and the watchdog ends the children. */
function dieOnFault(home: Home, daemon: Daemon): void {
  process.on('uncaughtException', (error) => {
    try {
      const text = daemon.services.store.secrets.redact(error?.stack ?? String(error));
      appendFileSync(home.daemonLog, `${new Date().toISOString()} ${text}\n`);
      capLog(home.daemonLog);
    } finally {
      if (error instanceof LegateError && error.code === 'storage') daemon.haltFor(error);
      process.exit(1);
    }
  });
}
