import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { hasEnded } from '../../core/task-status.ts';
import { plural } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import type { Entries } from '../../tasks/file/entries.ts';
import type { Flow } from '../../tasks/file/flow.ts';
import { conclude, headline } from '../follow.ts';
import { tell } from '../layout.ts';
import { addCommand, argumentsOf } from '../options.ts';
import { type JsonOption, print, printJson, show } from '../output.ts';

type Options = JsonOption & { detach?: boolean };

type Action = 'queue' | 'store' | 'check';

const SOURCE = '<prompt|file.yaml>';

export function addRunCommands(program: Command, client: Client): void {
  const run = addCommand(
    program,
    `run ${SOURCE}`,
    'run a task, a file of tasks or a flow to its end',
    'run "Fix the failing date test" --verify "npm test"',
    'run "Upgrade zod" --reviewer parent --worktree',
    'run tasks.yaml --detach',
    'run "Port the three parsers" --route auto',
  );
  run.option('-d, --detach', 'queue it and return').action(async (source: string, options: Options) => {
    const work = await read(source, run);
    if (isDryRun(work)) return printPlan(work, options, client);
    const submitted = submit(work, 'queue', options, client);
    if (options.detach) printQueued(await submitted, options);
    else await stayWith(submitted, options, client);
  });

  const create = addCommand(program, `create ${SOURCE}`, 'store tasks or a flow as pending', 'create tasks.yaml');
  create.action(async (source: string, options: Options) => {
    const work = await read(source, create);
    if (isDryRun(work)) await printPlan(work, options, client);
    else printQueued(await submit(work, 'store', options, client), options);
  });

  const validate = addCommand(
    program,
    `validate ${SOURCE}`,
    'check tasks or a flow, and run nothing',
    'validate tasks.yaml',
  );
  validate.action(async (source: string, options: Options) => {
    const work = await read(source, validate);
    const tasks = (await submit(work, 'check', options, client)).map(({ name, warnings }) => ({ name, warnings }));
    if (options.json) printJson({ valid: true, tasks });
    else print(`Valid: ${'flow' in work ? `a flow with route ${work.flow.route}` : plural(tasks.length, 'task')}.`);
  });
}

async function read(source: string, command: Command): Promise<Entries | Flow> {
  const { entriesFor } = await import('../../tasks/file/entries.ts');
  return entriesFor(source, argumentsOf(command));
}

async function submit(work: Entries | Flow, action: Action, options: Options, client: Client): Promise<TaskView[]> {
  const reply = await ('flow' in work
    ? submitFlow(work, action, client)
    : client.call('task_batch', { ...work, action }));
  if ('plan' in reply) throw new Error('The daemon gave a plan for a flow that was to run.');
  const tasks = 'tasks' in reply ? reply.tasks : [reply.task];
  for (const { name, warnings = [] } of options.json ? [] : tasks) {
    for (const warning of warnings) tell(`Warning${tasks.length > 1 ? ` for "${name}"` : ''}: ${warning}`);
  }
  return tasks;
}

function submitFlow({ flow, withLine }: Flow, action: Action, client: Client) {
  return client.call('flow_submit', { flow, action }).catch((error: unknown) => {
    const isInFlow = error instanceof LegateError && (error.code === 'invalid' || error.message.startsWith('steps['));
    throw isInFlow ? new LegateError(error.code, withLine(error.message)) : error;
  });
}

function isDryRun(work: Entries | Flow): work is Flow & { flow: { dry_run: true } } {
  return 'flow' in work && work.flow.dry_run === true;
}

/** As a flow file, to be saved, edited and run. */
async function printPlan(work: Flow, options: Options, client: Client): Promise<void> {
  const reply = await submitFlow(work, 'queue', client);
  const { toYaml } = await import('../../tasks/file/yaml-file.ts');
  if (!('plan' in reply)) throw new Error('The daemon gave a task for a dry run.');
  show(options, reply.plan, toYaml(reply.plan));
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
  const [{ waitAndAsk }, { narrate }] = await Promise.all([import('../ask-at-terminal.ts'), import('../narrate.ts')]);
  const stopNarrating = options.json ? undefined : narrate(ids, client);
  const ended = await waitAndAsk(ids, client).finally(stopNarrating);
  await conclude(ended, options, client);
  if (!options.json && ended.some(({ status }) => !hasEnded(status)))
    tell(`It goes on once it has its answer: legate wait ${ids.join(' ')}`);
}
