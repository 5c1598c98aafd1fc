import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import type { TaskAction } from '../../core/task-summary.ts';
import { headline } from '../follow.ts';
import { wrap } from '../layout.ts';
import { addCommand } from '../options.ts';
import { type JsonOption, printJson, printLines } from '../output.ts';

const ACTIONS: [action: TaskAction, message: string, description: string, example?: string][] = [
  ['start', '', 'queue a pending task'],
  ['answer', '<message>', "answer a task's question", '"Use PostgreSQL"'],
  ['accept', '', 'complete a task that is up for review'],
  ['reject', '<feedback>', 'send a reviewed task back', '"Keep the old flag"'],
  ['cancel', '', 'end a task and its processes'],
  ['retry', '[advice]', 'run a task that ended badly again'],
  ['pause', '', 'keep a pilot from typing'],
  ['resume', '', 'let a paused pilot go on'],
  ['undo', '', 'restore the files that a task changed'],
  ['merge', '', "bring a task's worktree into the checkout"],
  ['discard', '', "delete a task's worktree and branch"],
];

export function addControlCommands(program: Command, client: Client): void {
  for (const [action, usage, description, example = ''] of ACTIONS) {
    const command = addCommand(
      program,
      `${action} <id> ${usage}`.trim(),
      description,
      `${action} t_3kq ${example}`.trim(),
    );
    command.action(async (task_id: string) => {
      if (task_id.startsWith('a_')) {
        const fix = `Decide it with: legate approve ${task_id} [--reject]`;
        throw new LegateError('invalid', `${task_id} names an approval, and "${action}" takes a task. ${fix}`);
      }
      const task = await client.call('task_control', { task_id, action, message: command.args[1] });
      if (command.opts<JsonOption>().json) return printJson(task);
      printLines([headline(task), ...(task.notice ? wrap(task.notice) : [])]);
    });
  }
}
