import { LIMITS } from '../../core/limits.ts';
import type { Store } from '../../store/store.ts';
import type { ClusterConnection } from './connection.ts';

/** `happened` is true once the worker has an update or the caller has a command, and false after a timeout. */
export function watchForActivity(
  taskId: string,
  { notifications }: ClusterConnection,
  store: Store,
  signal: AbortSignal,
) {
  const remote = () => store.tasks.get(taskId).progress.remote;
  const topic = `job:${remote()?.job}`;
  let clear = () => {};
  const happened = new Promise<boolean>((resolve) => {
    const wake = () => resolve(true);
    const timer = setTimeout(resolve, LIMITS.clusterLookSeconds * 1000, false);
    const unsubscribe = store.events.subscribe((event) => event.taskId === taskId && remote()?.outbox.length && wake());
    notifications.on(topic, wake);
    signal.addEventListener('abort', wake);
    clear = () => {
      clearTimeout(timer);
      unsubscribe();
      notifications.off(topic, wake);
      signal.removeEventListener('abort', wake);
    };
  });
  return { happened, clear };
}
