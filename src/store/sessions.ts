import { LegateError } from '../core/errors.ts';
import { isInTurn, type Session, type SessionState } from '../core/session.ts';
import { oneLine } from '../core/text.ts';
import type { Database } from './database.ts';
import type { Events } from './events.ts';

export class SessionTable {
  constructor(
    private readonly db: Database,
    private readonly events: Events,
  ) {}

  insert(session: Session): void {
    this.db.commit(() => {
      const sql = 'INSERT INTO sessions (id, in_turn, owner_id, record) VALUES (?, ?, ?, ?)';
      this.db.run(sql, session.id, Number(isInTurn(session.state)), session.ownerId, this.db.encode(session));
      this.announce(session);
    });
  }

  update(id: string, patch: Partial<Omit<Session, 'state'>>): Session {
    return this.write({ ...this.get(id), ...patch });
  }

  setState(id: string, state: SessionState): void {
    this.db.commit(() => this.announce(this.write({ ...this.get(id), state })));
  }

  find(id: string): Session | undefined {
    return this.db.records<Session>('SELECT record FROM sessions WHERE id = ?', id)[0];
  }

  /** By id, or by the start of one. */
  get(id: string): Session {
    const session = this.find(id) ?? this.find(this.db.completeId('sessions', 's', id) ?? '');
    if (session) return session;
    throw new LegateError(
      'not_found',
      `There is no session "${oneLine(id, 40)}". Call cli_status without an id to list them, or run "legate ui".`,
    );
  }

  newest(
    limit: number,
    { ownerId, before, standalone }: { ownerId?: string; before?: string; standalone?: boolean } = {},
  ): Session[] {
    return this.db.records(
      `SELECT record FROM sessions WHERE (? IS NULL OR owner_id = ?) ${standalone ? "AND record ->> 'taskId' IS NULL" : ''}
         AND seq < coalesce((SELECT seq FROM sessions WHERE id = ?), 1 << 62) ORDER BY seq DESC LIMIT ?`,
      ownerId,
      ownerId,
      before && this.get(before).id,
      limit,
    );
  }

  ownedBy(ownerId: string): Session[] {
    return this.db.records('SELECT record FROM sessions WHERE owner_id = ? ORDER BY seq DESC', ownerId);
  }

  inTurn(): Session[] {
    return this.db.records('SELECT record FROM sessions WHERE in_turn');
  }

  private write(session: Session): Session {
    const sql = 'UPDATE sessions SET in_turn = ?, record = ? WHERE id = ?';
    this.db.run(sql, Number(isInTurn(session.state)), this.db.encode(session), session.id);
    return session;
  }

  private announce({ id, taskId, state }: Session): void {
    const error = state.status === 'failed' ? state.error : undefined;
    this.events.append({ sessionId: id, taskId }, { type: 'session_state', status: state.status, error });
  }
}
