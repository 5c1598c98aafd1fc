import type { Task } from '../../core/task.ts';
import type { Store } from '../../store/store.ts';

/** Every step below a flow, each before its own steps. */
export function allStepsOf(task: Task, store: Store): Task[] {
  if (task.spec.kind !== 'flow') return [];
  return store.tasks.stepsOf(task.id).flatMap((step) => [step, ...allStepsOf(step, store)]);
}

/** The task, then each flow above it. */
export function lineageOf(task: Task, store: Store): [Task, ...Task[]] {
  return task.flowId ? [task, ...lineageOf(store.tasks.get(task.flowId), store)] : [task];
}
