import type { EventBody, LoggedEvent, Subject } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import { clip } from '../core/text.ts';
import type { Database } from './database.ts';

type EventListener = (event: LoggedEvent) => void;

interface Wait {
  /** The sessions and tasks to follow. None means all. */
  ids: string[];
  seconds?: number;
  signal: AbortSignal;
  onAnyEvent?: boolean;
}

interface EventRow {
  seq: number;
  at: number;
  session_id: string | null;
  task_id: string | null;
  record: string;
}

/** Each change's event is committed with it, and reaches the listeners once it is durable. */
export class Events {
  private readonly listeners = new Set<EventListener>();

  constructor(private readonly db: Database) {}

  append({ sessionId, taskId }: Subject, body: EventBody): void {
    const record = this.db.encode(this.asShown(body));
    const at = Date.now();
    const { lastInsertRowid } = this.db.run(
      'INSERT INTO events (at, type, session_id, task_id, record) VALUES (?, ?, ?, ?, ?)',
      at,
      body.type,
      sessionId,
      taskId,
      record,
    );
    const event: LoggedEvent = {
      ...this.db.decode<EventBody>(record),
      seq: Number(lastInsertRowid),
      at,
      sessionId,
      taskId,
    };
    this.db.afterCommit(() => {
      for (const listener of this.listeners) tell(listener, event);
    });
  }

  subscribe(listener: EventListener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Resolves when `isDone` holds, the time is up or the signal aborts. It is tried now and at each change of state or note. */
  until(isDone: () => boolean, { ids, seconds, signal, onAnyEvent }: Wait): Promise<void> {
    if (seconds === 0 || signal.aborted || isDone()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const finish = () => {
        unsubscribe();
        clearTimeout(timer);
        signal.removeEventListener('abort', finish);
        resolve();
      };
      const unsubscribe = this.subscribe(({ type, sessionId = '', taskId = '' }) => {
        if (!onAnyEvent && type !== 'session_state' && type !== 'task_state' && type !== 'note') return;
        try {
          if ((ids.length === 0 || ids.includes(sessionId) || ids.includes(taskId)) && isDone()) finish();
        } catch (error) {
          // One of the tasks may have been removed meanwhile.
          reject(error);
          finish();
        }
      });
      const timer = seconds === undefined ? undefined : setTimeout(finish, seconds * 1000);
      signal.addEventListener('abort', finish);
    });
  }

  /** Events after `seq`, oldest first: a task's, a session's, or everyone's. */
  after(subject: Subject, seq: number, limit: number): LoggedEvent[] {
    return this.select(subject, 'seq > ? ORDER BY seq', seq, limit);
  }

  /** The newest events, oldest first. */
  latest(subject: Subject, limit: number): LoggedEvent[] {
    return this.select(subject, 'seq > ? ORDER BY seq DESC', 0, limit).reverse();
  }

  latestOfType(subject: Subject, type: EventBody['type'], limit: number): LoggedEvent[] {
    return this.select(subject, 'type = ? ORDER BY seq DESC', type, limit).reverse();
  }

  private select({ sessionId, taskId }: Subject, order: string, value: number | string, limit: number): LoggedEvent[] {
    const id = taskId ?? sessionId;
    const filter = id === undefined ? '' : `${taskId ? 'task_id' : 'session_id'} = ? AND`;
    const sql = `SELECT seq, at, session_id, task_id, record FROM events WHERE ${filter} ${order} LIMIT ?`;
    return this.db.rows<EventRow>(sql, ...(id === undefined ? [] : [id]), value, limit).map((row) => ({
      ...this.db.decode<EventBody>(row.record),
      seq: row.seq,
      at: row.at,
      sessionId: row.session_id ?? undefined,
      taskId: row.task_id ?? undefined,
    }));
  }

  /** Events are read and never acted on, so they are kept as they are shown. */
  private asShown(exact: EventBody): EventBody {
    const body = this.db.secrets.redactAll(exact);
    const bound = (text: string) => clip(text, LIMITS.eventTextBytes);
    if ('text' in body) return { ...body, text: bound(body.text) };
    return 'subject' in body ? { ...body, subject: bound(body.subject) } : body;
  }
}

/** A listener's fault must not keep the event from the others, nor pass for a failure of the commit. */
function tell(listener: EventListener, event: LoggedEvent): void {
  try {
    listener(event);
  } catch (error) {
    process.nextTick(() => {
      throw error;
    });
  }
}
