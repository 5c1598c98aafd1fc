import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { connectToDaemon } from '../../client/connection.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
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
      const wasRunning = (await findDaemon(client)) !== undefined;
      if (wasRunning) await stop(client);
      show(options, { running: false, pid: null }, wasRunning ? 'Stopped.' : 'It was not running.');
    },
  );

  daemon.command('run').description('run it in the foreground');
}

async function findDaemon({ home }: Client) {
  const link = await connectToDaemon(home);
  link?.socket.destroy();
  return link?.daemon;
}

async function stop(client: Client): Promise<void> {
  const { findProcess, isAlive } = await import('../../system/process-table.ts');
  const daemon = findProcess(await client.daemonPid());
  await client.call('daemon_stop', {});
  const deadline = performance.now() + LIMITS.daemonStartSeconds * 1000;
  while (daemon && isAlive(daemon)) {
    if (performance.now() > deadline)
      throw new LegateError('unavailable', `The daemon is still stopping. To end it now: kill -9 ${daemon.pid}`);
    await sleep(POLL_MS);
  }
}
