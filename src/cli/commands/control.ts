import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { MANY_ACTIONS, type TaskAction } from '../../core/task-summary.ts';
import type { ManyView } from '../../operations/contract/many.ts';
import { headline } from '../follow.ts';
import { fitLine, wrap } from '../layout.ts';
import { addCommand } from '../options.ts';
import { EXIT, type JsonOption, printJson, printLines } from '../output.ts';

const ACTIONS: [action: TaskAction, message: string, description: string, example?: string][] = [
  ['start', '', 'queue a pending task'],
  ['answer', '<message>', "answer a task's question or a command's prompt", '"Use PostgreSQL"'],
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

type Options = JsonOption & { status?: string; tag?: string; project?: string };

export function addControlCommands(program: Command, client: Client): void {
  for (const [action, usage, description, example = ''] of ACTIONS) {
    const takesMany = MANY_ACTIONS.some((each) => each === action);
    const examples = [`${action} t_3kq ${example}`.trim(), ...(takesMany ? [`${action} --tag nightly`] : [])];
    const words = takesMany ? '[ids...]' : `<id> ${usage}`.trim();
    const command = addCommand(program, `${action} ${words}`, description, ...examples);
    if (takesMany) {
      command
        .usage(`[options] [ids...] ${usage}`.trim())
        .option('--status <statuses>', 'every task in one of these, such as failed,timed_out')
        .option('--tag <tag>', 'every task with this tag')
        .option('--project <name>', 'every task of this project');
    }
    command.action(async () => {
      const options = command.opts<Options>();
      const { status, tag, project } = options;
      // Left out, as from an unset variable, it would widen the choice.
      if ([status, tag, project].includes(''))
        throw new LegateError(
          'invalid',
          '--status, --tag and --project need a value. Give one, or leave the flag out.',
        );
      const isFiltered = (status ?? tag ?? project) !== undefined;
      const { ids, message } = splitWords(command.args, action, isFiltered);
      const [task_id, another] = ids;
      if (task_id !== undefined && another === undefined && !isFiltered) {
        const task = await client.call('task_control', { task_id, action, message });
        if (options.json) return printJson(task);
        return printLines([headline(task), ...(task.notice ? wrap(task.notice) : [])]);
      }
      if (isFiltered === ids.length > 0)
        throw new LegateError('invalid', 'Name the tasks either by their ids, or with --status, --tag and --project.');
      const named = isFiltered
        ? { status: status?.split(',').map((each) => each.trim()), tag, project }
        : { task_ids: ids };
      printMany(await client.callUnchecked('task_control_many', { action, message, ...named }), options);
    });
  }
}

/** Advice comes last. It is told from one more id by not looking like one. */
function splitWords(words: string[], action: TaskAction, isFiltered: boolean): { ids: string[]; message?: string } {
  const last = words.at(-1) ?? '';
  const isAdvice = action === 'retry' && words.length > (isFiltered ? 0 : 1) && !/^t_\w+$/.test(last);
  const hasMessage = isAdvice || action === 'answer' || action === 'reject';
  const ids = hasMessage ? words.slice(0, -1) : words;
  const approval = ids.find((id) => id.startsWith('a_'));
  if (!approval) return { ids, message: hasMessage ? last : undefined };
  const fix = `Decide it with: legate approve ${approval} [--reject]`;
  throw new LegateError('invalid', `${approval} names an approval, and "${action}" takes a task. ${fix}`);
}

function printMany(view: ManyView, options: Options): void {
  if (view.results.some(({ done }) => !done)) process.exitCode = EXIT.failed;
  if (options.json) return void printJson(view);
  const lines = view.results.flatMap(({ task_id, name = '', status, done, notice }) => [
    status ? headline({ task_id, name, status }) : fitLine(task_id),
    ...wrap(`  ${done ? '' : 'Refused: '}${notice}`),
  ]);
  printLines([...lines, ...wrap(view.notice ?? '')]);
}
