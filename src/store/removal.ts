import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS } from '../core/limits.ts';
import type { Task } from '../core/task.ts';
import type { Database } from './database.ts';

/** A place in the walk through old work. */
export interface Aged {
  id: string;
  seq: number;
  at: number;
}

/** Deletes records for good. Measurements and the evolution log stay, so metrics do not change. */
export class Removal {
  constructor(private readonly db: Database) {}

  /** Tasks that are no step of another, by their end, from just past `last`. */
  tasksEndedBefore(cutoff: number, last: Aged = { id: '', seq: 0, at: -1 }): Aged[] {
    return this.db.rows(
      `SELECT id, seq, ended_at AS at FROM tasks INDEXED BY tasks_by_end
       WHERE ended_at < ? AND (ended_at, seq) > (?, ?) AND flow_id IS NULL ORDER BY ended_at, seq LIMIT ?`,
      ...[cutoff, last.at, last.seq, LIMITS.expiryBatch],
    );
  }

  /** Sessions of any kind that began before the cutoff, from just past `last`, each with its last activity. */
  sessionsBegunBefore(cutoff: number, last?: Aged): Aged[] {
    const timeOf = (order: string) =>
      `(SELECT at FROM events WHERE session_id = sessions.id ORDER BY seq ${order} LIMIT 1)`;
    const rows = this.db.rows<Aged & { begun: number }>(
      `SELECT id, seq, ${timeOf('ASC')} AS begun, ${timeOf('DESC')} AS at FROM sessions WHERE seq > ? ORDER BY seq LIMIT ?`,
      ...[last?.seq ?? 0, LIMITS.expiryBatch],
    );
    return rows.filter(({ begun }) => begun < cutoff);
  }

  /** Those of all its attempts. */
  sessionIdsOf(taskId: string): string[] {
    return this.db.column(
      `SELECT DISTINCT session_id FROM events WHERE task_id = ? AND type = 'session_state'`,
      taskId,
    );
  }

  hasWebhookDue(taskId: string): boolean {
    return this.db.column('SELECT 1 FROM webhooks WHERE task_id = ? AND is_due', taskId).length > 0;
  }

  deleteTask({ id, status, tags, dependsOn }: Task): void {
    const { db } = this;
    const [seq] = db.column<number>('DELETE FROM tasks WHERE id = ? RETURNING seq', id);
    if (seq === undefined) return;
    db.run('UPDATE task_counts SET count = count - 1 WHERE status = ?', status);
    db.run('DELETE FROM task_texts WHERE task_seq = ?', seq);
    db.run('DELETE FROM task_search WHERE rowid = ?', seq);
    for (const tag of tags)
      db.run('DELETE FROM task_tags WHERE tag = fold(?) AND task_seq = ?', db.secrets.redact(tag), seq);
    for (const needs of dependsOn) db.run('DELETE FROM task_dependencies WHERE needs = ? AND task_id = ?', needs, id);
    db.run('DELETE FROM task_dependencies WHERE needs = ?', id);
    for (const table of ['approvals', 'events', 'webhooks']) db.run(`DELETE FROM ${table} WHERE task_id = ?`, id);
    this.deleteAddressedTo(id);
  }

  deleteSession(id: string): void {
    const { db } = this;
    // Approvals have no index by session, but each has an event.
    db.run(`DELETE FROM approvals WHERE id IN (SELECT record ->> 'approvalId' FROM events WHERE session_id = ?)`, id);
    db.run('DELETE FROM events WHERE session_id = ?', id);
    db.run('DELETE FROM sessions WHERE id = ?', id);
    this.deleteAddressedTo(id);
  }

  /** Gives the freed pages back to the file system. A database that was made without auto_vacuum reuses them instead. */
  async shrink(): Promise<void> {
    const { db } = this;
    const changes = () => db.column<number>('SELECT total_changes()')[0] ?? 0;
    // Deleted texts leave the index only as its parts are merged. A merge that found nothing to do makes one change.
    for (let before = Number.NEGATIVE_INFINITY; changes() - before > 1; ) {
      await nextTurn();
      before = changes();
      db.run(`INSERT INTO task_search (task_search, rank) VALUES ('merge', ${LIMITS.expiryBatch})`);
    }
    while (db.freePages(LIMITS.rowsAtOnce)) await nextTurn();
  }

  private deleteAddressedTo(id: string): void {
    this.db.run('DELETE FROM messages WHERE recipient = ?', id);
    this.db.run('DELETE FROM retained WHERE id = ?', id);
  }
}
