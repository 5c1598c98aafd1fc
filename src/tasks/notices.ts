import type { Environment } from '../core/environment.ts';
import { needsCaller } from '../core/task-status.ts';
import { oneLine, visible } from '../core/text.ts';
import type { Store } from '../store/store.ts';
import { findNotifier, showNotice } from '../system/notice.ts';

/** Shows a desktop notice when a task that asked for one ends or needs someone. */
export function showNotices(store: Store, environmentOf: (id: string) => Environment | undefined): void {
  store.events.subscribe((event) => {
    if (event.type !== 'task_state' || !event.taskId || event.status === 'pending' || !needsCaller(event.status))
      return;
    const { id, name, notifies, question, progress } = store.tasks.get(event.taskId);
    const env = notifies && !(event.status === 'blocked' && progress.isPaused) && environmentOf(id);
    if (!env) return;
    const why = event.error?.message ?? question ?? (progress.isOutOfNudges && 'It ran out of nudges.');
    const body = store.secrets.redact(`${name} (${id})${why ? `: ${why}` : ''}`);
    void showNotice(`Legate: ${event.status.replace('_', ' ')}`, visible(oneLine(body, 200)), env);
  });
}

export function noticeWarnings(notifies: boolean | undefined, env: Environment): string[] {
  return notifies && !findNotifier(env) ? ['There will be no desktop notice: that needs notify-send, or macOS.'] : [];
}
