import type { Approval } from '../core/session.ts';
import type { Task } from '../core/task.ts';
import type { Store } from './store.ts';

/** What the rules about a task read. */
export interface TaskReader {
  tasks: Pick<Store['tasks'], 'get' | 'stepsOf' | 'liveIdsWithLock'>;
  sessions: Pick<Store['sessions'], 'get'>;
}

/** Reads each task and each flow's steps once. For one reply, during which nothing changes. */
export function cachingReader({ tasks, sessions }: Store): TaskReader {
  return {
    tasks: {
      get: cached((id) => tasks.get(id)),
      stepsOf: cached((id) => tasks.stepsOf(id)),
      liveIdsWithLock: (key) => tasks.liveIdsWithLock(key),
    },
    sessions,
  };
}

/** Every step below a flow, each before its own steps. */
export function allStepsOf(task: Task, store: TaskReader): Task[] {
  if (task.kind !== 'flow') return [];
  return store.tasks.stepsOf(task.id).flatMap((step) => [step, ...allStepsOf(step, store)]);
}

export function repairsOf({ repairIds = [] }: Task, store: TaskReader): Task[] {
  return repairIds.map((id) => store.tasks.get(id));
}

/** All that work for the task: its steps at any depth, and its own and their repairs. */
export function tasksBelow(task: Task, store: TaskReader): Task[] {
  const steps = allStepsOf(task, store);
  return [...steps, ...[task, ...steps].flatMap((each) => repairsOf(each, store))];
}

/** The steps whose work is the flow's result: of a race that was won, only the winner. */
export function countedStepsOf({ id, spec, progress: { winnerId } }: Task, store: TaskReader): Task[] {
  return spec.kind === 'flow' ? store.tasks.stepsOf(id).filter((step) => !winnerId || step.id === winnerId) : [];
}

/** The task and, all the way down, its counted steps. */
export function contributorsTo(task: Task, store: TaskReader): Task[] {
  return [task, ...countedStepsOf(task, store).flatMap((step) => contributorsTo(step, store))];
}

/** The task, then each flow above it. */
export function lineageOf(task: Task, store: TaskReader): [Task, ...Task[]] {
  return task.flowId ? [task, ...lineageOf(store.tasks.get(task.flowId), store)] : [task];
}

/** The approvals that the task, or one below it, waits for. */
export function approvalsOf(task: Task, store: Store): Approval[] {
  if (task.status !== 'blocked') return [];
  return [task, ...tasksBelow(task, store)].flatMap(({ sessionId, status }) =>
    sessionId && status === 'blocked' ? store.approvals.pending(sessionId) : [],
  );
}

function cached<Value>(read: (id: string) => Value): (id: string) => Value {
  const values = new Map<string, Value>();
  return (id) => {
    const value = values.get(id) ?? read(id);
    values.set(id, value);
    return value;
  };
}
