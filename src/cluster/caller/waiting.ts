import { LIMITS } from '../../core/limits.ts';
import type { Store } from '../../store/store.ts';
import type { Link } from './link.ts';

/** Gives true when the task's worker has news or its caller has a command, and false after a quiet while. */
export function setAlarm(taskId: string, { news }: Link, store: Store, signal: AbortSignal) {
  const remote = () => store.tasks.get(taskId).progress.remote;
  const topic = `job:${remote()?.job}`;
  let clear = () => {};
  const rang = new Promise<boolean>((resolve) => {
    const ring = () => resolve(true);
    const timer = setTimeout(resolve, LIMITS.clusterLookSeconds * 1000, false);
    const unsubscribe = store.events.subscribe((event) => event.taskId === taskId && remote()?.outbox.length && ring());
    news.on(topic, ring);
    signal.addEventListener('abort', ring);
    clear = () => {
      clearTimeout(timer);
      unsubscribe();
      news.off(topic, ring);
      signal.removeEventListener('abort', ring);
    };
  });
  return { rang, clear };
}
