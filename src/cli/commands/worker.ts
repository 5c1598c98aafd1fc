import { join } from 'node:path';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import type { LocalDaemon } from '../../cluster/worker/local-daemon.ts';
import { makePrivateFolder } from '../../config/home.ts';
import { environmentOf } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { URL_VARIABLE } from '../../core/remote.ts';
import { plural } from '../../core/text.ts';
import { printText } from '../output.ts';

export function addWorkerCommand(program: Command, client: Client): void {
  program
    .command('worker')
    .description("join the cluster and run other machines' tasks, until Ctrl-C")
    .action(async () => {
      const [{ takeLock }, { joinCluster }] = await Promise.all([
        import('../../daemon/lock.ts'),
        import('../../cluster/worker/worker.ts'),
      ]);
      makePrivateFolder(client.home.root);
      const lock = takeLock(join(client.home.root, 'worker.lock'));
      if (!lock) throw new LegateError('wrong_state', `A worker already runs for ${client.home.root}. Stop it first.`);
      // DBOS's timers and connections would keep the process alive.
      const leave = () => setImmediate(() => process.exit());
      try {
        const { [URL_VARIABLE]: url, ...env } = environmentOf(process.env);
        const worker = await joinCluster(localDaemonFor(client, env), url);
        // One handler throughout: if it were swapped while git runs, execa's own would send the signal again.
        let signals = 0;
        onStop(() => {
          if (++signals > 1) return void leave();
          const left = worker.drain();
          if (left > 0) printText(`Finishing ${plural(left, 'task')}. Press Ctrl-C again to leave at once.`);
        });
        await worker.serve();
      } finally {
        lock.close();
        leave();
      }
    });
}

function localDaemonFor(client: Client, env: LocalDaemon['env']): LocalDaemon {
  return {
    home: client.home,
    env,
    print: printText,
    guests: (job) => client.call('guest_list', { job }),
    take: (job, order) => client.call('guest_take', { job, order }),
    nextUpdate: (job, after, signal) => client.call('guest_news', { job, after }, signal),
    applyCommand: (job, command) => client.call('guest_obey', { job, command }),
    release: (job, isDelivered) => client.call('guest_release', { job, isDelivered }),
  };
}

function onStop(action: () => void): void {
  for (const signal of ['SIGINT', 'SIGTERM']) process.removeAllListeners(signal).on(signal, action);
}
