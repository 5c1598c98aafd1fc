import { keyIn } from '../../config/key-file.ts';
import { LIMITS } from '../../core/limits.ts';
import { publicTask } from '../../core/public-task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { SessionServices } from '../../sessions/services.ts';
import { type DueWebhook, dueWebhooks, settleWebhook } from '../../store/webhooks.ts';
import { outputOf } from '../output/outputs.ts';
import { summaryOf } from '../summary.ts';
import { deliver } from './post.ts';

/** Posts each webhook when its task ends, and those that an earlier daemon left unsent. No task waits for one. */
export function postWebhooks(services: Pick<SessionServices, 'home' | 'config' | 'store' | 'ledger'>): void {
  const { db, events } = services.store;
  const underWay = new Set<string>();
  const startDue = () => {
    for (const webhook of dueWebhooks(db, 2 * LIMITS.webhooksAtOnce)) {
      if (underWay.has(webhook.taskId) || underWay.size >= LIMITS.webhooksAtOnce) continue;
      underWay.add(webhook.taskId);
      postOne(webhook, services)
        .then(() => underWay.delete(webhook.taskId) && startDue())
        // The disk has failed. The webhook stays due, and is tried again when the next task ends.
        .catch(() => underWay.delete(webhook.taskId));
    }
  };
  events.subscribe((event) => event.type === 'task_state' && hasEnded(event.status) && startDue());
  startDue();
}

async function postOne(
  { taskId, url: address }: DueWebhook,
  { store, config, home, ledger }: Pick<SessionServices, 'home' | 'config' | 'store' | 'ledger'>,
): Promise<void> {
  const task = store.tasks.get(taskId);
  const url = new URL(address);
  const output = store.tasks.textsOf(taskId).result;
  const summary = summaryOf(task, { store, ledger });
  const payload = {
    type: 'task_final',
    taskId,
    ...publicTask(summary),
    output,
    structuredOutput: outputOf(task, store) ?? null,
    error: summary.error ?? null,
  };
  const problem = await deliver({
    url,
    id: `${taskId}.${task.endedAt}`,
    body: JSON.stringify(store.secrets.redactAll(payload)),
    key: keyIn(home.webhookKey),
    backoffSeconds: config.orDefault().limits.retry_backoff_seconds,
    timeoutSeconds: LIMITS.webhookSeconds,
  });
  // Only the origin: the rest of a webhook's address is often its password.
  const text = `The webhook to ${url.origin} ${problem ? `failed: ${problem}` : 'was delivered.'}`;
  store.commit(() => {
    settleWebhook(store.db, taskId, task.endedAt);
    store.events.append({ taskId }, { type: 'note', text });
  });
}
