import { durationOf } from '../core/duration.ts';
import type { Task } from '../core/task.ts';
import { addUsage, costOf, NO_USAGE } from '../core/usage.ts';
import type { Evolution } from '../store/evolution.ts';
import { allStepsOf } from '../store/steps.ts';
import type { Store } from '../store/store.ts';
import { findPatterns } from './patterns.ts';
import { mean, rounded } from './statistics.ts';

/** Adds an entry for each outermost flow among the tasks, and for each batch that they were the last of. */
export function logEvolution(ended: Task[], store: Store): void {
  for (const flow of ended.filter(({ spec, flowId }) => spec.kind === 'flow' && !flowId)) {
    const steps = allStepsOf(flow, store).filter(({ spec }) => spec.kind !== 'flow');
    log('flow', flow, steps, store);
  }
  for (const batchId of new Set(ended.flatMap(({ batchId }) => batchId ?? []))) {
    const tasks = store.tasks.hasBatchEnded(batchId) ? store.tasks.inBatch(batchId) : [];
    // The first, whose id the batch has, may have been removed.
    if (tasks[0]) log('batch', { ...tasks[0], id: batchId }, tasks, store);
  }
}

function log(kind: Evolution['kind'], { id, name, project }: Task, tasks: Task[], store: Store): void {
  if (tasks.length === 0) return;
  const ran = tasks.filter(({ executions }) => executions.length > 0);
  const cost = costOf(ran.map(({ usage }) => usage).reduce(addUsage, NO_USAGE));
  const approvals = ran.flatMap((task) => store.approvals.ofTask(task.id));
  store.evolution.append({
    kind,
    groupId: id,
    name,
    project,
    taskIds: tasks.map((task) => task.id),
    analysis: {
      successRate: tasks.filter(({ status }) => status === 'completed').length / tasks.length,
      avgCostUsd: cost === null ? null : Number((cost / ran.length).toPrecision(10)),
      avgDurationMs: rounded(mean(ran.flatMap((task) => durationOf(task) ?? []))),
      patternsDetected: findPatterns(tasks, approvals),
    },
    createdAt: Date.now(),
  });
}
