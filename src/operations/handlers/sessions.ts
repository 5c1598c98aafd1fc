import { LegateError } from '../../core/errors.ts';
import { idFrom } from '../../core/ids.ts';
import { LIMITS } from '../../core/limits.ts';
import { type Decider, isInTurn, type Session } from '../../core/session.ts';
import { headOf, oneLine } from '../../core/text.ts';
import { requireDecider, requireOwner, requireRunnable } from '../../sessions/authority.ts';
import { childSettingsFor } from '../../sessions/child-settings.ts';
import { CONTEXT_WAS_FULL, handOverOf } from '../../sessions/hand-over.ts';
import { lineageOf } from '../../store/steps.ts';
import { bringIn } from '../../tasks/control/merge.ts';
import { answerTask, steerTask } from '../../tasks/control/replies.ts';
import { explainMissing } from '../../tasks/missing-keys.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import type { Call, Handlers } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { sessionOperations } from '../contract/sessions.ts';
import type { SessionView } from '../contract/views.ts';
import { leadingThatFit, parseCursor } from '../views/pages.ts';
import { listSession, type SessionViewOptions, viewSession } from '../views/session.ts';
import { presentTask, waitOnSession, waitOnTasks } from '../waits.ts';

export const sessionHandlers: Handlers<keyof typeof sessionOperations> = {
  cli_delegate(input, call) {
    const { caller, services, key } = call;
    const id = idFrom('s', key);
    if (!services.store.sessions.find(id)) {
      const draft = {
        id,
        title: oneLine(services.store.secrets.redact(headOf(input.prompt, 8192)), 80),
        ...childSettingsFor(input, { mode: 'safe' }, caller, services),
        isOrchestrator: false,
        asksUser: input.ask_user,
        maxBudgetUsd: input.max_budget_usd,
        timeoutSeconds: input.timeout_seconds ?? LIMITS.turnSeconds,
        awaitsWorktree: input.worktree,
      };
      services.sessions.start(draft, input.prompt, { env: caller.env });
    }
    return waitAndView(id, input.wait_seconds, call);
  },

  cli_status({ session_id, cursor, wait_seconds }, call) {
    if (session_id === undefined) return listSessions(cursor, call);
    const parsed = parseCursor(cursor);
    return waitAndView(ownSession(session_id, call).id, parsed?.within ? 0 : wait_seconds, call, { cursor: parsed });
  },

  cli_approve: (input, call) => decide(input, 'parent', call),
  user_approve: (input, call) => decide(input, 'user', call),

  cli_respond({ session_id, message, wait_seconds }, call) {
    const { store } = call.services;
    const session = ownSession(session_id, call);
    const since = lastSeqOf(session.id, call);
    if (session.lastRequestKey !== call.key) {
      store.commit(() => {
        deliver(session, message, call);
        store.sessions.update(session.id, { lastRequestKey: call.key });
      });
    }
    return waitAndView(session.id, wait_seconds, call, { since });
  },

  async cli_stop({ session_id, action = 'close' }, call) {
    const { store, sessions } = call.services;
    const session = ownSession(session_id, call);
    const { id } = session;
    if (action === 'interrupt') {
      sessions.interrupt(id);
      const hasStopped = () => !isInTurn(store.sessions.get(id).state);
      await store.events.until(hasStopped, { ids: [id], seconds: LIMITS.waitSeconds, signal: call.signal });
    } else if (action === 'close') await sessions.close(id);
    const notice = action === 'merge' || action === 'discard' ? await dispose(session, action, call) : undefined;
    return waitAndView(id, 0, call, { notice });
  },
};

function decide(input: InputOf<'cli_approve'>, topLevel: Decider, call: Call): Promise<SessionView> {
  const { caller, services } = call;
  const { decision, reason, session_id } = input;
  const approval = services.store.approvals.get(input.approval_id);
  const { id, sessionId, state } = approval;
  requireDecider(caller, approval, decision !== 'reject', services);
  if (session_id !== undefined && services.store.sessions.get(session_id).id !== sessionId) {
    throw new LegateError('invalid', `Approval ${id} belongs to session ${sessionId}. Pass that, or no session_id.`);
  }
  if (state.status === 'expired') {
    throw new LegateError(
      'wrong_state',
      `Approval ${id} expired undecided, and its action did not run. Call cli_status on ${sessionId} to see where that stands.`,
    );
  }
  const notice =
    state.status === 'decided'
      ? `Approval ${id} was already decided (${state.decision}, by ${state.by}). Nothing changed.`
      : undefined;
  const since = lastSeqOf(sessionId, call);
  const by = caller.session ? 'orchestrator' : topLevel;
  if (!notice)
    services.sessions.decide(approval, { status: 'decided', decision, by, reason: reason?.trim() || undefined });
  return waitAndView(sessionId, input.wait_seconds, call, { since, notice });
}

function deliver(
  { id, state, taskId, permissions, undelivered }: Session,
  message: string,
  { caller, services }: Call,
): void {
  if (taskId) {
    const task = services.store.tasks.get(taskId);
    (task.question === undefined ? steerTask : answerTask)(task, message, caller.env, services);
    return;
  }
  if (state.status === 'closed' || (state.status === 'failed' && state.error.kind === 'gate_breached')) {
    const why = state.status === 'closed' ? 'is closed' : 'got around its gate, and is not resumed';
    throw new LegateError('wrong_state', `Session ${id} ${why}. Start a new one with cli_delegate.`);
  }
  const missing = services.store.secrets.missingIn([permissions, undelivered]);
  if (missing.length > 0) {
    const what = `A rule or an undelivered message of session ${id}`;
    throw new LegateError('wrong_state', explainMissing(what, missing, 'Call cli_respond', 'start a new session'));
  }
  const overrun = services.ledger.overrun({ sessionId: id });
  if (overrun) throw new LegateError('limit', overrun.message);
  if (state.status === 'failed' && state.error.kind === 'context_full') {
    // The undelivered messages may be what did not fit, and the hand-over has them in short.
    const handOver = handOverOf({ sessionId: id }, CONTEXT_WAS_FULL, services.store);
    services.store.sessions.update(id, { conversationId: undefined, undelivered: [handOver] });
  }
  services.sessions.send(id, message, { env: caller.env });
}

async function dispose(session: Session, action: 'merge' | 'discard', { caller, services }: Call): Promise<string> {
  const { id, worktree, title, disposal, taskId } = session;
  if (!worktree) {
    const fix = taskId ? `Use task_control on ${taskId}.` : 'Its changes are already in its folder.';
    throw new LegateError('wrong_state', `Session ${id} has no worktree to ${action}. ${fix}`);
  }
  if (disposal) return `Its worktree was already ${disposal}.`;
  if (action === 'merge') requireRunnable(caller, 'git commit -m merge', worktree.checkout, services);
  await services.sessions.close(id);
  let said = 'Its worktree and branch were deleted.';
  if (action === 'merge') said = await bringIn(worktree, title, caller.env, services);
  else await removeWorktree(worktree, caller.env, { force: true });
  services.store.sessions.update(id, { disposal: action === 'merge' ? 'merged' : 'discarded' });
  return said;
}

/** A task's session rests between rounds without needing anyone, so there the wait is on the task. */
async function waitAndView(id: string, seconds: number | undefined, call: Call, options: SessionViewOptions = {}) {
  const { store } = call.services;
  const { taskId } = store.sessions.get(id);
  if (taskId === undefined) {
    await waitOnSession(id, seconds, call);
    return viewSession(store.sessions.get(id), store, options);
  }
  const top = lineageOf(store.tasks.get(taskId), store).at(-1)?.id ?? taskId;
  await waitOnTasks([top], seconds, call);
  const task = await presentTask(top, call, { maxBytes: LIMITS.replyBytes / 2 });
  return viewSession(store.sessions.get(id), store, { ...options, task });
}

function listSessions(before: string | undefined, { caller, services: { store } }: Call) {
  const stored = store.sessions.newest(LIMITS.listRows + 1, { ownerId: caller.session?.id, before });
  const rows = stored.slice(0, LIMITS.listRows);
  const sessions = leadingThatFit(
    rows.map((session) => listSession(session, store)),
    LIMITS.replyBytes - 300,
  );
  const hasMore = sessions.length < stored.length;
  return {
    sessions,
    cut: hasMore ? "Older sessions are left out. Pass this reply's cursor for them." : undefined,
    cursor: hasMore ? sessions.at(-1)?.session_id : undefined,
    next: sessions.length > 0 ? 'Call cli_status with a session_id to read one.' : 'Start one with cli_delegate.',
  };
}

function ownSession(id: string, { caller, services }: Call): Session {
  return requireOwner(caller, services.store.sessions.get(id));
}

function lastSeqOf(sessionId: string, { services }: Call): number {
  return services.store.events.latest({ sessionId }, 1)[0]?.seq ?? 0;
}
