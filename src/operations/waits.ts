import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Task } from '../core/task.ts';
import { hasEnded, needsCaller } from '../core/task-status.ts';
import { diffOf } from '../tasks/control/disposal.ts';
import type { Call } from './call.ts';
import type { TaskView } from './contract/views.ts';
import { type TaskViewOptions, viewTask } from './views/task.ts';

export function waitOnSession(id: string, seconds: number | undefined, { services, signal }: Call): Promise<void> {
  const { events, sessions } = services.store;
  const isNeeded = () => sessions.get(id).state.status !== 'running';
  return events.until(isNeeded, { ids: [id], seconds: seconds ?? LIMITS.waitSeconds, signal });
}

/** Until one of the tasks needs the caller, or all of them (or any) have ended. */
export function waitOnTasks(ids: string[], seconds: number | undefined, call: Call, until = 'all'): Promise<void> {
  const { events, tasks } = call.services.store;
  const isOver = () => {
    const now = ids.map((id) => tasks.get(id));
    const ended = now.filter(({ status }) => hasEnded(status)).length;
    return ended >= (until === 'any' ? 1 : ids.length) || now.some(waitsForCaller);
  };
  return events.until(isOver, { ids, seconds: seconds ?? LIMITS.waitSeconds, signal: call.signal });
}

/** The task as it stands now, with its diff if it is up for review. */
export async function presentTask(
  id: string,
  { caller, services }: Call,
  options: TaskViewOptions = {},
): Promise<TaskView> {
  const task = services.store.tasks.get(id);
  if (task.status !== 'pending_review') return viewTask(task, services, options);
  const diff = await diffOf(task, caller.env, services).catch((error: unknown) => `[No diff: ${messageOf(error)}]`);
  return viewTask(task, services, { ...options, diff });
}

function waitsForCaller({ status, flowId }: Task): boolean {
  return needsCaller(status) && !hasEnded(status) && !(status === 'pending' && flowId);
}
