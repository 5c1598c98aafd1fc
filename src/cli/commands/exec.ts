import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded } from '../../core/task-status.ts';
import { shellQuote } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { conclude, headline, waitFor } from '../follow.ts';
import { tell, wrap } from '../layout.ts';
import { addCommand, collect, toNumber } from '../options.ts';
import { EXIT, type JsonOption, print, printJson, printLines } from '../output.ts';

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
    .showHelpAfterError('Put -- before a command that has flags of its own.')
    .action((words: string[], options: Options) => exec(words, options, client));
}

async function exec(words: string[], options: Options, client: Client): Promise<void> {
  checkFlagsAmong(words, options);
  // The values of --env would otherwise show in the process list while this waits.
  process.title = 'legate exec';
  const { cwd, project, name, notify, waitFor: wait_for, quietFor: quiet_seconds } = options;
  const waitsOnOutput = wait_for !== undefined || quiet_seconds !== undefined;
  const started = await client.call('task_command', {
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
    // So that a bad pattern starts nothing. The wait comes once the id has been told.
    ...(waitsOnOutput && { wait_for, quiet_seconds, wait_seconds: 0 }),
  });
  const { task_id } = started;
  if (!options.json) {
    for (const warning of started.warnings ?? []) tell(`Warning: ${warning}`);
    if (options.wait || waitsOnOutput) tell(`Started ${task_id}. Ctrl-C stops the wait, not the command.`);
  }
  const wait = { task_id, wait_for, quiet_seconds, wait_seconds: LIMITS.maxWaitSeconds };
  const latest = waitsOnOutput ? await client.call('task_status', wait) : started;
  const task = 'task_id' in latest ? { ...latest, warnings: started.warnings } : started;
  if (options.wait) await conclude(await waitFor([task_id], client), options, client);
  else if (options.json) printJson(task);
  else printStarted(task);
  const hasFailed = hasEnded(task.status) && task.status !== 'completed';
  const hasMissed = task.waited === 'gave_up' || (task.waited === 'ended' && wait_for !== undefined);
  if (hasMissed && options.wait && task.notice && !options.json) tell(task.notice);
  if (hasFailed || hasMissed) process.exitCode = EXIT.failed;
}

/** The parser takes Legate's flags wherever they stand, so `docker run --name web nginx` would lose its name. */
function checkFlagsAmong(words: string[], { json }: Options): void {
  const { argv } = process;
  const start = argv.findLastIndex((_, at) => words.every((word, index) => argv[at + index] === word));
  const fix = "Put Legate's flags first, then --, then the command.";
  if (start < 0)
    throw new LegateError('invalid', `A flag or -- inside the command would be lost, so nothing was run. ${fix}`);
  const [flag] = argv[start + words.length]?.split('=') ?? [];
  if (flag && words.length > 1 && !json) tell(`Warning: ${flag} is taken as Legate's, not the command's. ${fix}`);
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
