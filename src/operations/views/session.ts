import type { LoggedEvent } from '../../core/event.ts';
import { LIMITS } from '../../core/limits.ts';
import { retryingOf, type Session } from '../../core/session.ts';
import { describeSilence, silentSecondsOf } from '../../core/silence.ts';
import { clip, oneLine } from '../../core/text.ts';
import { describeEvent } from '../../core/transcript.ts';
import { usageViewOf } from '../../core/usage.ts';
import { worktreeViewOf } from '../../core/workspace.ts';
import type { Store } from '../../store/store.ts';
import type { SessionSummary } from '../contract/jobs.ts';
import type { SessionView, TaskView } from '../contract/views.ts';
import { pendingApprovals } from './approvals.ts';
import { errorFields, partsOf, sentences } from './common.ts';
import { type Cursor, fitParts, formatCursor, jsonBytes, leadingThatFit } from './pages.ts';

export interface SessionViewOptions {
  cursor?: Cursor;
  /** Without a cursor, activity up to this event is left out: the caller has seen it. */
  since?: number;
  notice?: string;
  task?: TaskView;
  maxBytes?: number;
}

const RECENT_ENTRIES = 4;
const RECENT_LENGTH = 200;
const ENTRY_BYTES = 2000;
/** For the cursor and the notice, which are known only after the fitting. */
const LATE_BYTES = 300;

export function viewSession(exact: Session, store: Store, options: SessionViewOptions = {}): SessionView {
  // Before the fitting: a mark can be longer than its secret, and a page must not end inside a key.
  const session = { ...exact, state: store.secrets.redactAll(exact.state) };
  const { cursor, notice, task, maxBytes = LIMITS.replyBytes } = options;
  const { id, state } = session;
  const result = 'result' in state ? state.result : undefined;
  const approvals = pendingApprovals(
    state.status === 'awaiting_approval' ? store.secrets.redactAll(store.approvals.pending(id)) : [],
    maxBytes - jsonBytes(task ?? 0),
  );
  const activity = cursor
    ? activityAfter(id, cursor, store, maxBytes / 3)
    : recentActivity(session, options.since ?? 0, store);
  const view: SessionView = {
    session_id: id,
    status: state.status,
    agent: session.agent,
    cwd: session.cwd,
    confined: session.permissions.isConfined === true,
    walls: session.walls && store.secrets.redactAll(session.walls),
    pending_approvals: approvals.views,
    interrupted: 'interrupted' in state ? state.interrupted : undefined,
    retrying: retryingOf(state),
    silent_seconds: silentSecondsOf(state),
    activity: activity.entries.length > 0 ? activity.entries : undefined,
    worktree: worktreeViewOf(session.worktree, session.disposal),
    task,
    ask_user: session.asksUser,
    usage: usageViewOf(session.usage),
    ...errorFields(state.status === 'failed' ? state.error : undefined),
    notice,
    cursor: '',
    next: task?.next ?? nextFor(session),
  };
  const question = 'question' in state ? state.question : undefined;
  const parts = [
    ...approvals.parts,
    ...partsOf(view, [
      ['question', question],
      ['result', result],
    ]),
  ];
  const { cut, within } = fitParts(parts, maxBytes - jsonBytes(view) - LATE_BYTES, cursor?.within);
  view.cut = sentences(cut, approvals.cut, activity.hasMore && "More activity follows this reply's cursor.");
  view.cursor = formatCursor({ seq: activity.seq, within });
  return view;
}

/** A row of a list: no long texts. */
export function listSession(session: Session, store: Store): SessionView {
  const state = store.secrets.redactAll(session.state);
  const view = viewSession(session, store, { maxBytes: 2000, since: Number.MAX_SAFE_INTEGER });
  return { ...view, title: session.title, ...errorFields(state.status === 'failed' ? state.error : undefined, 300) };
}

function recentActivity({ id, state }: Session, since: number, store: Store) {
  const events = store.events.latest({ sessionId: id }, state.status === 'idle' ? 1 : RECENT_ENTRIES * 3);
  const isNews = (event: LoggedEvent) =>
    event.seq > since &&
    (event.type === 'approval' ? event.state.status === 'decided' : event.type === 'text' || event.type === 'output');
  const entries = events
    .filter(isNews)
    .slice(-RECENT_ENTRIES)
    .map((event) => oneLine(describeEvent(event) ?? '', RECENT_LENGTH));
  return { entries, seq: events.at(-1)?.seq ?? 0, hasMore: false };
}

function activityAfter(sessionId: string, { seq, within }: Cursor, store: Store, room: number) {
  const events = within ? [] : store.events.after({ sessionId }, seq, LIMITS.eventsPage);
  const entries = leadingThatFit(
    events.map((event) => clip(describeEvent(event) ?? '', ENTRY_BYTES)),
    room,
  );
  return {
    entries: entries.filter(Boolean),
    seq: events[entries.length - 1]?.seq ?? seq,
    hasMore: entries.length < events.length || events.length === LIMITS.eventsPage,
  };
}

function nextFor({ state, worktree, disposal, taskId }: Session): string {
  const merge = worktree && !disposal ? ' (action "merge" brings its worktree in)' : '';
  if (taskId && state.status !== 'awaiting_approval')
    return `Call task_status with task_id ${taskId}, which drives this session.`;
  switch (state.status) {
    case 'running': {
      const silence = describeSilence(silentSecondsOf(state));
      const orStop = silence ? ` It has been ${silence}; if it hangs, call cli_stop with action "interrupt".` : '';
      return `Call cli_status to wait for the child.${orStop}`;
    }
    case 'awaiting_approval':
      return 'Read each pending approval and decide it with cli_approve.';
    case 'idle':
      return 'question' in state
        ? "Answer the child's question with cli_respond."
        : `Send a follow-up with cli_respond, or end the session with cli_stop${merge}.`;
    case 'failed':
      if (state.error.kind === 'context_full')
        return 'Call cli_respond: the session goes on in a new conversation, with a hand-over.';
      return state.error.kind === 'gate_breached' ||
        state.error.kind === 'resume_failed' ||
        state.error.kind === 'budget_exceeded'
        ? 'Read the error, then start a new session with cli_delegate.'
        : 'Fix what the error names, then resume with cli_respond.';
    case 'closed':
      return merge ? `Call cli_stop${merge}.` : 'Nothing more: the session is closed.';
  }
}

export function summarizeSession({ id, state, agent, model, cwd, title, createdAt, usage }: Session): SessionSummary {
  return {
    ...{ session_id: id, status: state.status, agent, model, cwd, title },
    dispatched_at: new Date(createdAt).toISOString(),
    usage: usageViewOf(usage),
  };
}
