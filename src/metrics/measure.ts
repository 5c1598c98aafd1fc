import { choiceOf } from '../core/agent-choice.ts';
import { durationOf } from '../core/duration.ts';
import type { Task } from '../core/task.ts';
import { hasChild } from '../core/task.ts';
import type { Usage } from '../core/usage.ts';
import type { Measurement } from '../store/measurements.ts';
import { repairsOf } from '../store/steps.ts';
import type { Store } from '../store/store.ts';
import { logEvolution } from './evolution.ts';

/** Stores the figures of tasks that have just ended, in the commit that ends them. A flow counts as its steps. */
export function recordEnds(ended: Task[], store: Store): void {
  for (const task of ended) if (task.kind !== 'flow') store.measurements.save(measure(task, store));
  logEvolution(ended, store);
}

/** The task that last finished in the project before this one started. */
export function previousOf({ id, project }: Task, startedAt: number, store: Store): Task['previous'] {
  const last = store.measurements.lastIn(project);
  return last && last.taskId !== id ? { taskId: last.taskId, gapMs: Math.max(0, startedAt - last.endedAt) } : undefined;
}

function measure(task: Task, store: Store): Measurement {
  const { spec, usage } = task;
  const delegated = usage.inputTokens + usage.knownCostUsd > 0 ? store.tasks.startedBy(task.id) : [];
  // A task's usage includes that of its repairs and of the tasks which its child started, and those have rows of their own.
  const repairs = repairsOf(task, store).map((each) => ({ ...each, flowId: undefined }));
  const own = (field: Exclude<keyof Usage, 'hasUnpriced'>) =>
    Math.max(
      0,
      [...delegated, ...repairs].reduce((left, each) => left - (each.flowId ? 0 : each.usage[field]), usage[field]),
    );
  const child = hasChild(task) ? choiceOf(task) : undefined;
  const saidNoCost = child !== undefined && task.executions.length > 0 && usage.knownCostUsd === 0;
  return {
    taskId: task.id,
    kind: spec.kind,
    project: task.project,
    agent: child?.agent ?? null,
    model: child ? (child.model ?? `${child.agent} default`) : null,
    tags: JSON.stringify([...new Set(task.tags.map((tag) => tag.toLowerCase()))]),
    status: task.status,
    endedAt: task.endedAt ?? Date.now(),
    durationMs: durationOf(task) ?? null,
    inputTokens: own('inputTokens'),
    outputTokens: own('outputTokens'),
    knownCostUsd: own('knownCostUsd'),
    isUnpriced: Number(usage.hasUnpriced || saidNoCost),
  };
}
