import type { Approval } from '../core/session.ts';
import type { Task } from '../core/task.ts';
import type { Store } from './store.ts';

/** Every step below a flow, each before its own steps. */
export function allStepsOf(task: Task, store: Store): Task[] {
  if (task.kind !== 'flow') return [];
  return store.tasks.stepsOf(task.id).flatMap((step) => [step, ...allStepsOf(step, store)]);
}

/** The steps whose work is the flow's result: of a race that was won, only the winner. */
export function countedStepsOf({ id, spec, progress: { winnerId } }: Task, store: Store): Task[] {
  return spec.kind === 'flow' ? store.tasks.stepsOf(id).filter((step) => !winnerId || step.id === winnerId) : [];
}

/** The task and, all the way down, its counted steps. */
export function contributorsTo(task: Task, store: Store): Task[] {
  return [task, ...countedStepsOf(task, store).flatMap((step) => contributorsTo(step, store))];
}

/** The task, then each flow above it. */
export function lineageOf(task: Task, store: Store): [Task, ...Task[]] {
  return task.flowId ? [task, ...lineageOf(store.tasks.get(task.flowId), store)] : [task];
}

/** The approvals that the task, or a step below it, waits for. */
export function approvalsOf(task: Task, store: Store): Approval[] {
  if (task.status !== 'blocked') return [];
  return [task, ...allStepsOf(task, store)].flatMap(({ sessionId, status }) =>
    sessionId && status === 'blocked' ? store.approvals.pending(sessionId) : [],
  );
}
