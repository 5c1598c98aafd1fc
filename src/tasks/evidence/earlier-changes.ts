import type { Task } from '../../core/task.ts';
import { hasChild, isChain } from '../../core/task.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { contributorsTo } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { readRecord } from './record.ts';
import type { TaskContext } from './run-check.ts';

// Changes to the check that are not in a task's own diff, and that its green would rest on all the same.

interface EarlierStart {
  snapshot: Snapshot;
  /** The files that were changed between then and the task's own start. */
  paths: string[];
}

export async function earlierStarts({ run, workspace, services }: TaskContext): Promise<EarlierStart[]> {
  const { before, contested } = run.task.progress;
  const steps = stepsBefore(run.task, services.store);
  // A step with the same check has answered for all before it.
  const unchecked = steps.slice(
    steps.findLastIndex((step) => hasChild(step) && step.spec.verify === run.spec.verify) + 1,
  );
  const snapshot = unchecked.map(({ progress }) => progress.before).find((start) => start?.root === before?.root);
  const changes = snapshot && before ? await changesBetween(workspace, snapshot, before) : [];
  const ofChain = snapshot && changes.length > 0 ? [{ snapshot, paths: changes.map(({ path }) => path) }] : [];
  return [...ofChain, ...(contested ? [contested] : [])];
}

/** What the checks of earlier steps made in the same folder. */
export function earlierByproducts({ run, services }: TaskContext): string[] {
  const { before } = run.task.progress;
  return stepsBefore(run.task, services.store)
    .filter(({ progress }) => progress.before?.root === before?.root)
    .slice(-1)
    .flatMap(({ id, cwd }) => Object.keys(readRecord(workspaceOf(id, cwd, run.env, services)).byproducts));
}

/** In order, all the tasks that come before this one in the chains that it is part of. */
function stepsBefore(task: Task, store: Store): Task[] {
  if (task.flowId === undefined) return [];
  const flow = store.tasks.get(task.flowId);
  const steps = isChain(flow) ? store.tasks.stepsOf(flow.id) : [];
  const earlier = steps.slice(
    0,
    steps.findIndex(({ id }) => id === task.id),
  );
  return [...stepsBefore(flow, store), ...earlier.flatMap((step) => contributorsTo(step, store))];
}
