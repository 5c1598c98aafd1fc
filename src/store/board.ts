import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Database } from './database.ts';

interface BoardMessage {
  from: string;
  /** The sender's task. Its worker may have another by the time of a reply. */
  fromTask?: string;
  to: string;
  text: string;
  sentAt: number;
}

const TO_ANY_OF = 'recipient IN (SELECT value FROM json_each(?))';

/** What children share: context that every task is given, and messages to one another. */
export class Board {
  constructor(private readonly db: Database) {}

  context(): Map<string, string> {
    return new Map(this.entries().map(({ key, value }) => [key, value]));
  }

  setContext(key: string, value: string): void {
    const { secrets } = this.db;
    this.db.commit(() => {
      if (!this.deleteContext(key) && this.entries().length >= LIMITS.contextKeys) {
        throw new LegateError('limit', `The shared context is full (${LIMITS.contextKeys} keys). Delete one first.`);
      }
      this.db.run('INSERT INTO context VALUES (?, ?)', secrets.seal(key), secrets.seal(value));
    });
  }

  /** By its key, as it was given or as it is shown. */
  deleteContext(key: string): boolean {
    const entries = this.entries();
    const entry =
      entries.find((each) => each.key === key) ?? entries.find((each) => this.db.secrets.redact(each.key) === key);
    if (entry) this.db.run('DELETE FROM context WHERE key = ?', entry.storedKey);
    return entry !== undefined;
  }

  send(message: BoardMessage): void {
    if (this.isFull(message.to)) {
      throw new LegateError(
        'limit',
        `The inbox of ${message.to} is full (${LIMITS.inboxMessages} messages). Read it first.`,
      );
    }
    this.db.run('INSERT INTO messages (recipient, record) VALUES (?, ?)', message.to, this.db.encode(message));
  }

  isFull(recipient: string): boolean {
    return this.count([recipient]) >= LIMITS.inboxMessages;
  }

  count(recipients: string[]): number {
    return (
      this.db.column<number>(`SELECT count(*) FROM messages WHERE ${TO_ANY_OF}`, JSON.stringify(recipients))[0] ?? 0
    );
  }

  /** Oldest first. */
  peek(recipients: string[]): BoardMessage[] {
    return this.db.records(`SELECT record FROM messages WHERE ${TO_ANY_OF} ORDER BY seq`, JSON.stringify(recipients));
  }

  /** Removes the oldest `count` messages, once they have been handed over. */
  remove(recipients: string[], count: number): void {
    const oldest = `SELECT seq FROM messages WHERE ${TO_ANY_OF} ORDER BY seq LIMIT ?`;
    if (count > 0) this.db.run(`DELETE FROM messages WHERE seq IN (${oldest})`, JSON.stringify(recipients), count);
  }

  /** Removes and gives the messages that can be restored. One that holds a missing key waits for it. */
  takeExact(recipients: string[]): BoardMessage[] {
    const sql = `SELECT seq, record FROM messages WHERE ${TO_ANY_OF} ORDER BY seq`;
    return this.db.rows<{ seq: number; record: string }>(sql, JSON.stringify(recipients)).flatMap(({ seq, record }) => {
      const message = this.db.decode<BoardMessage>(record);
      if (this.db.secrets.missingIn(message).length > 0) return [];
      this.db.run('DELETE FROM messages WHERE seq = ?', seq);
      return [message];
    });
  }

  private entries(): { storedKey: string; key: string; value: string }[] {
    const { secrets } = this.db;
    return this.db
      .rows<{ key: string; value: string }>('SELECT key, value FROM context ORDER BY key')
      .map(({ key, value }) => ({ storedKey: key, key: secrets.restore(key), value: secrets.restore(value) }));
  }
}
