import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Task } from '../core/task.ts';
import { hasEnded, needsCaller } from '../core/task-status.ts';
import { diffOf } from '../tasks/control/disposal.ts';
import { markPausesTold, untoldPausesIn } from '../tasks/pauses.ts';
import type { Call } from './call.ts';
import type { TaskView } from './contract/views.ts';
import { type TaskViewOptions, viewTask } from './views/task.ts';

export function waitOnSession(id: string, seconds: number | undefined, { services, signal }: Call): Promise<void> {
  const { events, sessions } = services.store;
  const isNeeded = () => sessions.get(id).state.status !== 'running';
  return events.until(isNeeded, { ids: [id], seconds: seconds ?? LIMITS.waitSeconds, signal });
}

/** Until one of the tasks needs the caller, is newly paused for long, or all of them (or any) have ended. */
export function waitOnTasks(ids: string[], seconds: number | undefined, call: Call, until = 'all'): Promise<void> {
  const { store } = call.services;
  const { events, tasks } = store;
  const isNews = (task: Task) => waitsForCaller(task) || untoldPausesIn(task, store).length > 0;
  const isOver = () => {
    const now = ids.map((id) => tasks.get(id));
    const ended = now.filter(({ status }) => hasEnded(status)).length;
    return ended >= (until === 'any' ? 1 : ids.length) || now.some(isNews);
  };
  // A step's pause changes nothing in its flow, and a router adds steps later.
  const followed = ids.some((id) => tasks.get(id).kind === 'flow') ? [] : ids;
  return events.until(isOver, { ids: followed, seconds: seconds ?? LIMITS.waitSeconds, signal: call.signal });
}

/** The task as it stands now, with its diff if it is up for review. */
export async function presentTask(
  id: string,
  { caller, services }: Call,
  options: TaskViewOptions = {},
): Promise<TaskView> {
  const task = services.store.tasks.get(id);
  if (task.status !== 'pending_review') {
    const view = viewTask(task, services, options);
    markPausesTold(task, services.store);
    return view;
  }
  const diff = await diffOf(task, caller.env, services).catch((error: unknown) => `[No diff: ${messageOf(error)}]`);
  return viewTask(task, services, { ...options, diff });
}

function waitsForCaller({ status, flowId }: Task): boolean {
  return needsCaller(status) && !hasEnded(status) && !(status === 'pending' && flowId);
}
