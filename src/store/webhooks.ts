import type { Database } from './database.ts';

// A trigger marks a webhook as due in the commit that ends its task, so no crash can come between the two.

export interface DueWebhook {
  taskId: string;
  url: string;
}

export function addWebhook(db: Database, taskId: string, url: string): void {
  db.run('INSERT OR IGNORE INTO webhooks VALUES (?, ?, 0)', taskId, url);
}

export function dueWebhooks(db: Database, limit: number): DueWebhook[] {
  return db.rows('SELECT task_id AS taskId, url FROM webhooks WHERE is_due LIMIT ?', limit);
}

/** It stays due if the task has been retried and has ended again since `endedAt`. */
export function settleWebhook(db: Database, taskId: string, endedAt: number | undefined): void {
  db.run(
    'UPDATE webhooks SET is_due = 0 WHERE task_id = ? AND (SELECT ended_at FROM tasks WHERE id = task_id) IS ?',
    taskId,
    endedAt,
  );
}
