import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded, LIVE_STATUSES, TASK_STATUSES, type TaskStatus } from '../../core/task-status.ts';
import type { TimedSummary } from '../../operations/contract/jobs.ts';
import { fields } from '../layout.ts';
import { addCommand, toNumber } from '../options.ts';
import { canDraw, EXIT, hasSucceeded, type JsonOption, printJson, printLines } from '../output.ts';
import { headerOf } from '../views/header.ts';
import { describeTask } from '../views/task-detail.ts';
import { describeTasks } from '../views/task-list.ts';
import type { Frame } from '../watch.ts';

interface Options extends JsonOption {
  status?: TaskStatus[];
  active?: boolean;
  project?: string;
  tag?: string;
  query?: string;
  limit?: number;
  timing?: boolean;
  watch?: boolean;
}

export function addJobsCommand(program: Command, client: Client): void {
  addCommand(
    program,
    'jobs [id]',
    'list tasks, or show one',
    'jobs --status failed,timed_out --project shop',
    'jobs --timing',
    'jobs t_3kq --watch',
  )
    .aliases(['list', 'status'])
    .option('-s, --status <statuses>', TASK_STATUSES.join(', '), toStatuses)
    .addOption(new Option('-a, --active', 'only tasks that have not ended').conflicts('status'))
    .option('-p, --project <name>', 'only this project')
    .option('-t, --tag <tag>', 'only this tag')
    .option('-q, --query <words>', 'search prompts and results')
    .option('-n, --limit <n>', `how many (default ${LIMITS.listRows})`, toNumber)
    .option('--timing', 'show dispatch time, duration and load')
    .option('-w, --watch', 'keep it up to date, with progress bars')
    .action(async (id: string | undefined, options: Options) => {
      const look = () => (id === undefined ? lookAtAll(options, client) : lookAtOne(id, options, client));
      if (options.watch) {
        const { watch } = await import('../watch.ts');
        return watch(look, { json: options.json, task_id: id?.startsWith('s_') ? undefined : id }, client);
      }
      const { json, lines } = await look();
      if (options.json) printJson(json);
      else printLines(lines);
    });
}

async function lookAtAll(options: Options, client: Client): Promise<Frame> {
  const { status, active, project, tag, query, limit, timing, watch } = options;
  const [list, pool] = await Promise.all([
    client.call('jobs', { statuses: active ? [...LIVE_STATUSES] : status, project, tag, query, limit }),
    client.call('pool_status', {}),
  ]);
  const { queued, running, blocked } = list.counts;
  return {
    lines: describeTasks(list, pool, { timing, withProgress: watch }),
    json: { ...list, machines: pool.machines, cluster_error: pool.cluster_error },
    state: JSON.stringify([list.counts, list.tasks.map(stateOf)]),
    // A person leaves it open for what comes next; a script needs it to end.
    isLast: (!canDraw || options.json === true) && !queued && !running && !blocked,
  };
}

async function lookAtOne(id: string, { watch }: Options, client: Client): Promise<Frame> {
  if (id.startsWith('s_')) {
    const { subject, is_over } = await client.call('log_source', { id });
    return { lines: fields(headerOf(subject)), json: subject, state: subject.status, isLast: is_over };
  }
  const task = await client.call('job', { task_id: id });
  const isLast = hasEnded(task.status);
  if (isLast) process.exitCode = hasSucceeded(task) ? EXIT.success : EXIT.failed;
  // A watch that is cut short has seen no success.
  else if (watch) process.exitCode = EXIT.needsYou;
  const state = JSON.stringify([[task, ...task.steps].map(stateOf), task.question, task.pending_approvals]);
  return { lines: describeTask(task), json: task, state, isLast };
}

function stateOf({ task_id, status, rounds, stalled, pace, retrying, paused }: TimedSummary) {
  return [task_id, status, rounds, stalled, pace, retrying, paused];
}

function toStatuses(text: string, earlier: TaskStatus[] = []): TaskStatus[] {
  const named = text.split(',').map((name) => {
    const status = TASK_STATUSES.find((known) => known === name.trim());
    if (status) return status;
    throw new InvalidArgumentError(`Use any of ${TASK_STATUSES.join(', ')}.`);
  });
  return [...earlier, ...named];
}
