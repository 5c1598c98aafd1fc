import { isActive } from '../../core/task-status.ts';
import type { CountedProgress, TaskSummary } from '../../core/task-summary.ts';
import { Baselines } from '../../metrics/baseline.ts';
import type { Store } from '../../store/store.ts';
import { kindOf } from '../../tasks/kinds.ts';
import type { Timing } from '../contract/jobs.ts';

/** Adds how the task's duration compares with that of others, and how far it has come. */
export function withTiming<View extends TaskSummary>(
  view: View,
  store: Store,
  baselines = new Baselines(store),
): View & Timing {
  const { task_id, status, duration_ms } = view;
  return {
    ...view,
    pace: duration_ms === undefined ? undefined : baselines.paceOf(view, task_id, duration_ms),
    progress: isActive(status) ? progressOf(view, store, baselines) : undefined,
  };
}

function progressOf(view: TaskSummary, store: Store, baselines: Baselines): CountedProgress | undefined {
  const median = baselines.medianMs(view);
  const byTime = median ? { basis: 'median_ms' as const, done: view.duration_ms ?? 0, total: median } : undefined;
  const task = store.tasks.get(view.task_id);
  const kind = kindOf(task);
  return kind.countProgress ? kind.countProgress(task, byTime, store) : byTime;
}
