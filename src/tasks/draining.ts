import type { Task } from '../core/task.ts';
import { repairsOf } from '../store/steps.ts';
import type { Store } from '../store/store.ts';

/** What a drain waits for: agents' tasks, here or elsewhere, and landings. A server may run for ever, and a flow waits for its steps. */
export function workInPool(store: Store): Task[] {
  const isWork = (task: Task) =>
    task.progress.landing
      ? !repairsOf(task, store).some(({ status }) => status === 'queued')
      : task.spec.kind === 'agent';
  return [...store.tasks.withStatus('running'), ...store.tasks.withStatus('blocked')].filter(isWork);
}

/** Until nothing is at work but what waits for someone, or the pool is resumed. */
export function waitForDrain(store: Store, seconds: number, signal: AbortSignal): Promise<void> {
  const isOver = () =>
    !store.settings.get('isDraining') || workInPool(store).every(({ status }) => status === 'blocked');
  return store.events.until(isOver, { ids: [], seconds, signal });
}
