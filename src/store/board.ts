import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Database } from './database.ts';

export interface Message {
  from: string;
  to: string;
  text: string;
  sentAt: number;
}

const TO_ANY_OF = 'recipient IN (SELECT value FROM json_each(?))';

/** What workers share: context that every task is given, and messages to one another. */
export class Board {
  constructor(private readonly db: Database) {}

  context(): Map<string, string> {
    const rows = this.db.rows<{ key: string; value: string }>('SELECT key, value FROM context ORDER BY key');
    return new Map(rows.map(({ key, value }) => [key, value]));
  }

  setContext(key: string, value: string): void {
    const context = this.context();
    if (!context.has(key) && context.size >= LIMITS.contextKeys) {
      throw new LegateError('limit', `The shared context is full (${LIMITS.contextKeys} keys). Delete one first.`);
    }
    this.db.run(
      'INSERT OR REPLACE INTO context VALUES (?, ?)',
      this.db.secrets.redact(key),
      this.db.secrets.redact(value),
    );
  }

  deleteContext(key: string): boolean {
    return this.db.run('DELETE FROM context WHERE key = ?', key).changes > 0;
  }

  send(message: Message): void {
    if (this.count([message.to]) >= LIMITS.inboxMessages) {
      throw new LegateError(
        'limit',
        `The inbox of ${message.to} is full (${LIMITS.inboxMessages} messages). Read it first.`,
      );
    }
    this.db.run('INSERT INTO messages (recipient, record) VALUES (?, ?)', message.to, this.db.encode(message));
  }

  count(recipients: string[]): number {
    return (
      this.db.column<number>(`SELECT count(*) FROM messages WHERE ${TO_ANY_OF}`, JSON.stringify(recipients))[0] ?? 0
    );
  }

  /** Oldest first. */
  peek(recipients: string[]): Message[] {
    return this.db.records(`SELECT record FROM messages WHERE ${TO_ANY_OF} ORDER BY seq`, JSON.stringify(recipients));
  }

  /** Removes the oldest `count` messages, once they have been handed over. */
  remove(recipients: string[], count: number): void {
    const oldest = `SELECT seq FROM messages WHERE ${TO_ANY_OF} ORDER BY seq LIMIT ?`;
    if (count > 0) this.db.run(`DELETE FROM messages WHERE seq IN (${oldest})`, JSON.stringify(recipients), count);
  }
}
