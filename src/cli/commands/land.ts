import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { refusalOf } from '../../core/failure.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { conclude, headline, waitFor } from '../follow.ts';
import { wrap } from '../layout.ts';
import { addCommand } from '../options.ts';
import { EXIT, type JsonOption, printJson, printLines, warn } from '../output.ts';

type Options = JsonOption & { pr?: boolean; wait?: boolean };

export function addLandCommand(program: Command, client: Client): void {
  addCommand(
    program,
    'land <id...>',
    "check a task's work with its branch, then move the branch",
    'land t_3kq t_8fd --wait',
  )
    .option('--pr', 'push it and open a draft pull request instead')
    .option('--no-pr', 'land on the branch, even if it has a pull request')
    .option('--wait', 'stay until each has landed or failed')
    .action(async (ids: string[], options: Options) => {
      const land = options.pr === undefined ? undefined : options.pr ? 'pr' : 'merge';
      const queued: TaskView[] = [];
      for (const task_id of ids) {
        try {
          queued.push(await client.call('task_control', { task_id, action: 'land', land }));
        } catch (error) {
          // One that is refused does not keep the rest from the queue.
          if (ids.length === 1) throw error;
          warn(refusalOf(error).message);
        }
      }
      await report(queued, options, client);
      if (queued.length < ids.length) process.exitCode = EXIT.error;
    });
}

async function report(queued: TaskView[], options: Options, client: Client): Promise<void> {
  const ids = queued.map(({ task_id }) => task_id);
  if (options.wait && ids.length > 0) await conclude(await waitFor(ids, client), options, client);
  else if (options.json) printJson(queued.length === 1 ? queued[0] : { tasks: queued });
  else printLines(queued.flatMap((task) => [headline(task), ...wrap(task.notice ?? '')]));
}
