import type { Database } from './database.ts';

/** An ended task, or a session between turns, that still has its logs. Triggers keep the table. */
export interface Retained {
  id: string;
  since: number;
}

/** Changes of state, decisions and usage are the record, and stay. */
const TRANSCRIPT_TYPES = `'prompt', 'text', 'output', 'question', 'note', 'check'`;

export class RetentionTable {
  constructor(private readonly db: Database) {}

  /** Oldest first, from just past `last`. */
  olderThan(cutoff: number, limit: number, last: Retained = { id: '', since: -1 }): Retained[] {
    const sql = 'SELECT id, since FROM retained WHERE since < ? AND (since, id) > (?, ?) ORDER BY since, id LIMIT ?';
    return this.db.rows(sql, cutoff, last.since, last.id, limit);
  }

  find(id: string): Retained | undefined {
    return this.db.rows<Retained>('SELECT id, since FROM retained WHERE id = ?', id)[0];
  }

  /** False once the work has been taken up again. */
  holds({ id, since }: Retained): boolean {
    return this.db.column('SELECT 1 FROM retained WHERE id = ? AND since = ?', id, since).length > 0;
  }

  dropTranscript(id: string): void {
    const column = id.startsWith('t_') ? 'task_id' : 'session_id';
    this.db.run(`DELETE FROM events WHERE ${column} = ? AND type IN (${TRANSCRIPT_TYPES})`, id);
  }

  forget({ id, since }: Retained): void {
    this.db.run('DELETE FROM retained WHERE id = ? AND since = ?', id, since);
  }
}
