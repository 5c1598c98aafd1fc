import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded } from '../../core/task-status.ts';
import { shellQuote } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { conclude, headline, waitFor } from '../follow.ts';
import { wrap } from '../layout.ts';
import { addCommand, collect, toNumber } from '../options.ts';
import { EXIT, type JsonOption, print, printJson, printLines, warn } from '../output.ts';

interface Options extends JsonOption {
  cwd?: string;
  project?: string;
  env?: string[];
  name?: string;
  tag?: string[];
  dependsOn?: string[];
  timeout?: number;
  notify?: boolean;
  wait?: boolean;
  waitFor?: string;
  quietFor?: number;
}

export function addExecCommand(program: Command, client: Client): void {
  addCommand(
    program,
    'exec <command...>',
    'run a long command in tmux, with a log',
    'exec "npm run build && npm test" --notify',
    'exec --env PORT=8080 --wait-for "listening on" -- npm run dev',
    'exec --wait -- make -j4',
  )
    .option('--cwd <folder>', 'where to run (default: here)')
    .option('--project <name>', 'a project from the config')
    .option('-e, --env <KEY=VALUE>', 'a variable; repeatable', collect)
    .option('--name <name>', 'a name for lists and the tmux session')
    .option('--tag <tag>', 'repeatable', collect)
    .option('--depends-on <id>', 'a task to complete first; repeatable', collect)
    .option('--timeout <seconds>', `end it after this long (default ${LIMITS.commandSeconds})`, toNumber)
    .option('--notify', 'a desktop notice when it ends')
    .option('--wait', 'wait for its end')
    .option('--wait-for <regex>', 'wait until its output matches')
    .option('--quiet-for <seconds>', 'wait until it is silent this long', toNumber)
    .action((words: string[], options: Options) => exec(words, options, client));
}

async function exec(words: string[], options: Options, client: Client): Promise<void> {
  // The values of --env would otherwise show in the process list while this waits.
  process.title = 'legate exec';
  const { cwd, project, name, notify, waitFor: wait_for, quietFor: quiet_seconds } = options;
  const waitsOnOutput = wait_for !== undefined || quiet_seconds !== undefined;
  const wait = waitsOnOutput ? { wait_for, quiet_seconds, wait_seconds: LIMITS.maxWaitSeconds } : {};
  const task = await client.call('task_command', {
    // One word is a shell command; several are a program and its arguments.
    command: words.length === 1 ? words.join('') : words.map(shellQuote).join(' '),
    env: Object.fromEntries((options.env ?? []).map(splitPair)),
    cwd,
    project,
    name,
    notify,
    tags: options.tag,
    depends_on: options.dependsOn,
    timeout_seconds: options.timeout,
    ...wait,
  });
  if (!options.json) for (const warning of task.warnings ?? []) warn(`Warning: ${warning}`);
  if (options.wait) {
    if (!options.json) warn(`Started ${task.task_id}. Ctrl-C stops the wait, not the command.`);
    return conclude(await waitFor([task.task_id], client), options, client);
  }
  if (options.json) printJson(task);
  else printStarted(task);
  const hasFailed = hasEnded(task.status) && task.status !== 'completed';
  const hasMissed = task.waited === 'gave_up' || (task.waited === 'ended' && wait_for !== undefined);
  if (hasFailed || hasMissed) process.exitCode = EXIT.failed;
}

function splitPair(pair: string): [string, string] {
  const split = pair.indexOf('=');
  if (split > 0) return [pair.slice(0, split), pair.slice(split + 1)];
  throw new LegateError('invalid', '--env takes KEY=VALUE, such as --env PORT=8080.');
}

function printStarted(task: TaskView): void {
  const { task_id, tmux_session, attach, follow, notice, output, report, waited } = task;
  print(headline(task));
  const lines = [
    report ?? (waited && output),
    notice,
    attach && tmux_session && `Session: ${tmux_session}`,
    follow && `Follow:  ${follow}`,
    attach && (tmux_session ? `Attach:  legate attach ${task_id}` : attach),
  ];
  printLines(lines.flatMap((line) => (line ? wrap(line) : [])));
}
