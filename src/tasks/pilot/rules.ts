import type { Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { TaskReader } from '../../store/steps.ts';

/** A pane has one pilot at a time. */
export function paneRefusal({ id, lockKey }: Task, { tasks }: TaskReader): string | undefined {
  const otherId = tasks.liveIdsWithLock(lockKey).find((each) => each !== id);
  return otherId && `Task ${otherId} already pilots this pane. Cancel it first.`;
}

export function pauseRefusal({ id, kind, status }: Task): string | undefined {
  if (kind === 'pilot' && !hasEnded(status)) return undefined;
  const what = kind === 'pilot' ? `has ended as ${status}` : 'is not a pilot';
  return `Task ${id} ${what}. Only a live pilot can be paused or resumed.`;
}
