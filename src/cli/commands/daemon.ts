import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { connectToDaemon } from '../../client/connection.ts';
import { dismissWatchdog, namedWatchdog } from '../../client/watchdog-file.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { ProcessIdentity } from '../../system/process-table.ts';
import { addCommand } from '../options.ts';
import { type JsonOption, show } from '../output.ts';

const POLL_MS = 20;

export function addDaemonCommands(program: Command, client: Client): void {
  const daemon = program.command('daemon').description('look at or stop the daemon');

  addCommand(daemon, 'status', 'say whether it runs, without starting it').action(async (options: JsonOption) => {
    const found = await findDaemon(client);
    const status = { running: found !== undefined, pid: found?.pid ?? null, version: found?.build.version };
    show(
      options,
      status,
      found ? `Running: pid ${found.pid}, version ${found.build.version}.` : 'Not running. The next call starts it.',
    );
  });

  addCommand(daemon, 'stop', 'stop it and its children; tasks go on at its next start').action(
    async (options: JsonOption) => {
      const wasComingBack = !(await findDaemon(client)) && (await callOffRevival(client));
      const wasRunning = (await findDaemon(client)) !== undefined;
      if (wasRunning) await stop(client);
      show(options, { running: false, pid: null }, wasRunning || wasComingBack ? 'Stopped.' : 'It was not running.');
    },
  );

  daemon.command('run').description('run it in the foreground');
}

async function findDaemon({ home }: Pick<Client, 'home'>) {
  const link = await connectToDaemon(home);
  link?.socket.destroy();
  return link?.daemon;
}

/** A dead daemon's watchdog may be about to start another. False if there is none. */
async function callOffRevival({ home }: Client): Promise<boolean> {
  const { isAlive } = await import('../../system/process-table.ts');
  const watchdog = namedWatchdog(home);
  if (!watchdog || !isAlive(watchdog)) return false;
  dismissWatchdog(home);
  // It may turn out to belong to a daemon that was just starting.
  await untilGone(watchdog, async () => (await findDaemon({ home })) !== undefined);
  return true;
}

async function stop(client: Client): Promise<void> {
  const { findProcess } = await import('../../system/process-table.ts');
  const daemon = findProcess(await client.daemonPid());
  await client.call('daemon_stop', {});
  if (daemon) await untilGone(daemon);
}

async function untilGone(identity: ProcessIdentity, needNotWait = async () => false): Promise<void> {
  const { isAlive } = await import('../../system/process-table.ts');
  const deadline = performance.now() + LIMITS.daemonStartSeconds * 1000;
  while (isAlive(identity) && !(await needNotWait())) {
    if (performance.now() > deadline)
      throw new LegateError('unavailable', `The daemon is still stopping. To end it now: kill -9 ${identity.pid}`);
    await sleep(POLL_MS);
  }
}
