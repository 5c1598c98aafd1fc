import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded } from '../../core/task-status.ts';
import { shellQuote } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { conclude, headline, waitFor } from '../follow.ts';
import { tell, wrap } from '../layout.ts';
import { addCommand, argumentsOf } from '../options.ts';
import { EXIT, type JsonOption, print, printJson, printLines } from '../output.ts';

type Options = JsonOption & { wait?: boolean };

export function addExecCommand(program: Command, client: Client): void {
  addCommand(
    program,
    'exec <command...>',
    'run a long command in tmux, with a log',
    'exec "npm run build && npm test" --notify',
    'exec --env PORT=8080 --wait-for "listening on" -- npm run dev',
    'exec --wait -- make -j4',
  )
    .option('--wait', 'wait for its end')
    .showHelpAfterError('Put -- before a command that has flags of its own.')
    .action((words: string[], options: Options, command: Command) =>
      exec(words, argumentsOf(command), options, client),
    );
}

async function exec(words: string[], given: object, options: Options, client: Client): Promise<void> {
  checkFlagsAmong(words, options);
  // The values of --env would otherwise show in the process list while this waits.
  process.title = 'legate exec';
  const [{ validate }, { terminalOperations }] = await Promise.all([
    import('../../core/validate.ts'),
    import('../../operations/contract/terminal.ts'),
  ]);
  // One word is a shell command; several are a program and its arguments.
  const command = words.length === 1 ? words.join('') : words.map(shellQuote).join(' ');
  const input = validate(terminalOperations.task_command.input, { command, ...given });
  const { wait_for, quiet_seconds } = input;
  const waitsOnOutput = wait_for !== undefined || quiet_seconds !== undefined;
  // The wait comes once the id has been told.
  const started = await client.call('task_command', { ...input, wait_seconds: 0 });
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

function printStarted(task: TaskView): void {
  const { task_id, tmux_session, attach, follow, notice, output, report, waited } = task;
  print(headline(task));
  const lines = [
    report ?? (waited && typeof output === 'string' && output),
    notice,
    attach && tmux_session && `Session: ${tmux_session}`,
    follow && `Follow:  ${follow}`,
    attach && (tmux_session ? `Attach:  legate attach ${task_id}` : attach),
  ];
  printLines(lines.flatMap((line) => (line ? wrap(line) : [])));
}
