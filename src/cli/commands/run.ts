import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { hasEnded } from '../../core/task-status.ts';
import { plural } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { conclude, headline } from '../follow.ts';
import { tell } from '../layout.ts';
import { addCommand, collect, toNumber } from '../options.ts';
import { type JsonOption, print, printJson } from '../output.ts';

type Options = JsonOption & Record<string, unknown>;

/** Each flag with the argument of `task` that it sets. */
const FLAGS: [argument: string, flag: string, help: string, parse?: typeof toNumber | typeof collect][] = [
  ['verify', '--verify <command>', 'the check; the task loops until it exits 0'],
  ['check_first', '--no-check-first', 'do not run the check before the child starts'],
  ['allow_test_changes', '--allow-test-changes', 'accept a change to the tests or the check unasked'],
  ['success_criteria', '--success-criteria <text>', 'criteria in words, for a judge'],
  ['cwd', '--cwd <folder>', 'where to work (default: here)'],
  ['project', '--project <name>', 'a project from the config'],
  ['machine', '--machine <name>', 'a machine of the cluster, or "any"; needs --project'],
  ['agent', '--agent <name>', 'which agent'],
  ['model', '--model <name>', 'which model'],
  ['agent_type', '--agent-type <type>', 'general-purpose, explore or orchestrator'],
  ['permission_mode', '--permission-mode <mode>', 'read_only, safe, auto (default) or bypass'],
  ['reviewer', '--reviewer <who>', 'model (default), parent (you) or reject'],
  ['allowed_tools', '--allowed-tools <rule>', 'such as "Bash(npm ci)"; repeatable', collect],
  ['disallowed_tools', '--disallowed-tools <rule>', 'repeatable', collect],
  ['protect', '--protect <glob>', 'files that must not change; repeatable', collect],
  ['max_rounds', '--max-rounds <n>', 'default 5', toNumber],
  ['max_retries', '--max-retries <n>', 'after passing faults (default 2)', toNumber],
  ['max_budget_usd', '--max-budget-usd <usd>', 'stop at this cost', toNumber],
  ['timeout_seconds', '--timeout <seconds>', 'working time (default 7200)', toNumber],
  ['worktree', '--worktree', 'work in a git worktree of its own'],
  ['commit', '--commit', "commit the task's changes"],
  ['review', '--review', 'stop for review of the diff'],
  ['notify', '--notify', 'a desktop notice when it ends or needs you'],
  ['name', '--name <name>', 'a name for lists'],
  ['priority', '--priority <level>', 'urgent, high, normal or low'],
  ['tags', '--tag <tag>', 'repeatable', collect],
  ['depends_on', '--depends-on <id>', 'a task to complete first; repeatable', collect],
];

const SOURCE = '<prompt|file.yaml>';

export function addRunCommands(program: Command, client: Client): void {
  const run = addCommand(
    program,
    `run ${SOURCE}`,
    'run a task, or a file of tasks, to its end',
    'run "Fix the failing date test" --verify "npm test"',
    'run "Upgrade zod" --reviewer parent --worktree',
    'run tasks.yaml --detach',
  );
  withTaskFlags(run)
    .option('-d, --detach', 'queue it and return')
    .action(async (source: string, options: Options) => {
      const submitted = submit(source, 'queue', options, client);
      if (options.detach) printQueued(await submitted, options);
      else await stayWith(submitted, options, client);
    });

  const create = addCommand(program, `create ${SOURCE}`, 'store tasks as pending', 'create tasks.yaml');
  withTaskFlags(create).action(async (source: string, options: Options) =>
    printQueued(await submit(source, 'store', options, client), options),
  );

  const validate = addCommand(program, `validate ${SOURCE}`, 'check tasks without running them', 'validate tasks.yaml');
  withTaskFlags(validate).action(async (source: string, options: Options) => {
    const tasks = (await submit(source, 'check', options, client)).map(({ name, warnings }) => ({ name, warnings }));
    if (options.json) printJson({ valid: true, tasks });
    else print(`Valid: ${plural(tasks.length, 'task')}.`);
  });
}

function withTaskFlags(command: Command): Command {
  for (const [, flag, help, parse] of FLAGS) {
    const option = new Option(flag, help);
    command.addOption(
      parse ? option.argParser<unknown>((text, earlier) => parse(text, Array.isArray(earlier) ? earlier : [])) : option,
    );
  }
  return command;
}

async function submit(source: string, action: 'queue' | 'store' | 'check', options: Options, client: Client) {
  const flags = Object.fromEntries(
    FLAGS.flatMap(([argument, flag]) => {
      const option = new Option(flag);
      const value = options[option.attributeName()];
      // Commander gives true for a --no- flag that was left out, which would overrule a task file.
      return value === undefined || (option.negate && value) ? [] : [[argument, value]];
    }),
  );
  const { entriesFor } = await import('../../tasks/file/entries.ts');
  const { tasks } = await client.call('task_batch', { ...entriesFor(source, flags), action });
  for (const { name, warnings = [] } of options.json ? [] : tasks) {
    for (const warning of warnings) tell(`Warning${tasks.length > 1 ? ` for "${name}"` : ''}: ${warning}`);
  }
  return tasks;
}

function printQueued(tasks: TaskView[], { json }: JsonOption): void {
  if (json) printJson(tasks.length === 1 ? tasks[0] : { tasks });
  else for (const task of tasks) print(headline(task));
}

/** Ctrl-C cancels: someone who stops a foreground run does not expect it to go on spending. */
async function stayWith(submitted: Promise<TaskView[]>, options: Options, client: Client): Promise<void> {
  // Before the reply, since the daemon may have the tasks already.
  process.once('SIGINT', async () => {
    const tasks = await submitted.catch(() => []);
    const cancels = tasks.toReversed().map(({ task_id }) => client.call('task_control', { task_id, action: 'cancel' }));
    await Promise.allSettled(cancels);
    process.stdin.emit('end');
  });
  const ids = (await submitted).map(({ task_id }) => task_id);
  if (!options.json) tell(`Started ${ids.join(', ')}. Ctrl-C cancels.`);
  const [{ attend }, { narrate }] = await Promise.all([import('../attend.ts'), import('../narrate.ts')]);
  const stopNarrating = options.json ? undefined : narrate(ids, client);
  const ended = await attend(ids, client).finally(stopNarrating);
  await conclude(ended, options, client);
  if (!options.json && ended.some(({ status }) => !hasEnded(status)))
    tell(`It goes on once it has its answer: legate wait ${ids.join(' ')}`);
}
