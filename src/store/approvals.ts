import { subjectOf } from '../core/action.ts';
import { LegateError } from '../core/errors.ts';
import type { Approval } from '../core/session.ts';
import { oneLine } from '../core/text.ts';
import type { Database } from './database.ts';
import type { Events } from './events.ts';

export class ApprovalTable {
  constructor(
    private readonly db: Database,
    private readonly events: Events,
  ) {}

  /** Stores a new approval, or its new state. */
  save(approval: Approval): void {
    const { id, sessionId, taskId, action, verdict, reason, state } = approval;
    this.db.commit(() => {
      this.db.run(
        `INSERT INTO approvals (id, session_id, task_id, is_open, record) VALUES (?, ?, ?, ?, ?)
         ON CONFLICT (id) DO UPDATE SET is_open = excluded.is_open, record = excluded.record`,
        id,
        sessionId,
        taskId,
        Number(state.status === 'pending' || state.status === 'in_review'),
        this.db.encode(approval),
      );
      this.events.append(
        { sessionId, taskId },
        { type: 'approval', approvalId: id, kind: action.kind, subject: subjectOf(action), verdict, reason, state },
      );
    });
  }

  find(id: string): Approval | undefined {
    return this.db.records<Approval>('SELECT record FROM approvals WHERE id = ?', id)[0];
  }

  /** By id, or by the start of one. */
  get(id: string): Approval {
    const approval = this.find(this.db.completeId('approvals', 'a', id) ?? '');
    if (approval) return approval;
    throw new LegateError(
      'not_found',
      `There is no approval "${oneLine(id, 40)}". Take an approval_id from pending_approvals in cli_status or task_status, or run "legate approve".`,
    );
  }

  /** Undecided approvals, oldest first: one session's, or everyone's. */
  open(sessionId?: string): Approval[] {
    if (sessionId === undefined)
      return this.db.records('SELECT record FROM approvals INDEXED BY approvals_open WHERE is_open ORDER BY seq');
    return this.db.records('SELECT record FROM approvals WHERE is_open AND session_id = ? ORDER BY seq', sessionId);
  }

  /** Those that wait for the caller, and not for the reviewer. */
  pending(sessionId?: string): Approval[] {
    return this.open(sessionId).filter(({ state }) => state.status === 'pending');
  }

  ofTask(taskId: string): Approval[] {
    return this.db.records('SELECT record FROM approvals WHERE task_id = ? ORDER BY seq', taskId);
  }
}
