import type { Client } from '../client/client.ts';
import { LIMITS } from '../core/limits.ts';
import { describeSilence } from '../core/silence.ts';
import { hasEnded } from '../core/task-status.ts';
import type { TaskView } from '../operations/contract/views.ts';
import { paintFor } from './format.ts';
import { fitLine, screenWidth, wrap } from './layout.ts';
import { EXIT, hasSucceeded, type JsonOption, printJson, printLines } from './output.ts';
import { whatNext } from './views/next.ts';

/** Hears of a task that is newly paused for long. True ends the wait. */
export type OnPause = (task: TaskView) => boolean;

/** Waits until one of the tasks needs someone or all have ended, and gives each as it then stands. */
export async function waitFor(
  ids: string[],
  client: Client,
  seconds = Number.POSITIVE_INFINITY,
  onPause?: OnPause,
): Promise<TaskView[]> {
  const deadline = performance.now() + seconds * 1000;
  for (;;) {
    const left = Math.max(0, deadline - performance.now()) / 1000;
    const reply = await client.call('task_status', {
      task_ids: ids,
      wait_seconds: Math.min(left, LIMITS.maxWaitSeconds),
    });
    const tasks = await Promise.all(ids.map((id) => statusOf(id, client)));
    if (newlyPaused(reply).filter((task) => onPause?.(task)).length > 0) return tasks;
    if (left === 0 || tasks.some(needsSomeone) || tasks.every(({ status }) => hasEnded(status))) return tasks;
  }
}

export function newlyPaused(reply: TaskView | { tasks: TaskView[] }): TaskView[] {
  return ('tasks' in reply ? reply.tasks : [reply]).filter(({ paused }) => paused?.is_new);
}

export function needsSomeone({ status, flow_id }: TaskView): boolean {
  return status === 'blocked' || status === 'pending_review' || (status === 'pending' && !flow_id);
}

/** Prints where the tasks stand, and sets the exit code to match. */
export async function conclude(tasks: TaskView[], options: JsonOption, client: Client): Promise<void> {
  const whole = await Promise.all(tasks.map((task) => uncut(task, client)));
  if (options.json) printJson(whole.length === 1 ? whole[0] : { tasks: whole });
  else whole.forEach(printTask);
  if (tasks.some(({ status }) => !hasEnded(status))) process.exitCode = EXIT.needsYou;
  else process.exitCode = tasks.every(hasSucceeded) ? EXIT.success : EXIT.failed;
}

export function headline(
  task: Pick<TaskView, 'task_id' | 'name' | 'status' | 'out_of_nudges' | 'silent_seconds'>,
): string {
  const { task_id, name, status, out_of_nudges, silent_seconds } = task;
  const standing = [status, out_of_nudges && 'out of nudges', describeSilence(silent_seconds)]
    .filter(Boolean)
    .join(', ');
  const paint = paintFor(out_of_nudges ? 'blocked' : status);
  return `${task_id}  ${paint(standing)}  ${fitLine(name, screenWidth() - `${task_id}  ${standing}  `.length)}`;
}

/** A terminal has room for what a model's reply leaves out. */
export async function uncut(task: TaskView, client: Client): Promise<TaskView> {
  // A report that comes with an output leaves the answer out.
  if (!task.cut && !(task.report && task.output !== undefined)) return task;
  const { task_id } = task;
  const { report, output = task.output, question, pending_approvals } = await client.call('task_detail', { task_id });
  const diff = task.diff && (await client.call('task_diff', { task_id })).diff;
  return { ...task, report, output, diff, question, pending_approvals, cut: undefined, cursor: undefined };
}

async function statusOf(task_id: string, client: Client): Promise<TaskView> {
  const view = await client.call('task_status', { task_id, wait_seconds: 0 });
  if ('task_id' in view) return view;
  throw new Error('The daemon gave a list for one task.');
}

function printTask(task: TaskView, index: number): void {
  printLines([
    `${index > 0 ? '\n' : ''}${headline(task)}`,
    ...(task.report ? wrap(task.report) : []),
    ...whatNext(task),
  ]);
}
