import type { Action, Decision } from '../core/action.ts';
import type { Environment } from '../core/environment.ts';
import type { Failure } from '../core/failure.ts';
import { idFrom } from '../core/ids.ts';
import type { Approval, ApprovalState, Session } from '../core/session.ts';
import { isInside } from './authority.ts';
import { grantsFor, isGranted } from './grants.ts';
import { type Ruling, ruleOn } from './ruling.ts';
import type { SessionServices } from './services.ts';

export type Decided = Extract<ApprovalState, { status: 'decided' }>;

/** Decides a held action in the caller's place, or passes it on to the caller. Never rejects. */
export type Reviewer = (
  action: Action,
  ruling: Ruling,
  signal: AbortSignal,
) => Promise<Decided | Extract<ApprovalState, { status: 'pending' }>>;

interface Held {
  approval: Approval;
  settled: AbortController;
  resolve(decision: Decision): void;
}

/** One session's approvals. The child hears of a decision only once it is stored. */
export class Gate {
  private readonly held = new Map<string, Held>();

  constructor(
    private readonly sessionId: string,
    private readonly env: Environment,
    private readonly services: Pick<SessionServices, 'home' | 'config' | 'store'>,
    /** `onChange` runs inside the commit that changes what is pending. */
    private readonly hooks: { reviewer?: Reviewer; onChange(): void; onAllow?(approval: Approval): void },
  ) {}

  async request(action: Action, withdrawn: AbortSignal): Promise<Decision> {
    const session = this.services.store.sessions.get(this.sessionId);
    const ruling = ruleOn(action, session, this.env, this.services);
    const approval = approvalFor(
      session,
      action,
      ruling,
      withdrawn.aborted ? { status: 'expired' } : this.firstState(session, action, ruling),
    );
    const { state } = approval;
    const isSettled = state.status === 'decided' || state.status === 'expired';
    if (isSettled) this.services.store.approvals.save(approval);
    const decision = isSettled ? decisionOf(state) : await this.awaitDecision(approval, ruling, withdrawn);
    if (decision.allow) this.hooks.onAllow?.(approval);
    return decision;
  }

  /** Holds an action whatever the policy, the mode and earlier grants say of it. */
  hold(action: Action, why: Pick<Ruling, 'reason' | 'leavesSandbox'>, withdrawn: AbortSignal): Promise<Decision> {
    withdrawn.throwIfAborted();
    const ruling: Ruling = { ...why, verdict: 'ask', onlyReads: false, outcome: 'hold' };
    const session = this.services.store.sessions.get(this.sessionId);
    return this.awaitDecision(approvalFor(session, action, ruling, this.heldState()), ruling, withdrawn);
  }

  /** Logs a read that the agent made without asking. Gives the failure if the gate would have guarded that file. */
  witness(action: Action): Failure | undefined {
    const session = this.services.store.sessions.get(this.sessionId);
    const ruling = ruleOn(action, session, this.env, this.services);
    const state: Decided = {
      status: 'decided',
      decision: 'allow_once',
      by: 'agent',
      reason: 'it reads without asking',
    };
    this.services.store.approvals.save(approvalFor(session, action, ruling, state));
    if (action.kind !== 'read' || ruling.outcome === 'run') return undefined;
    // Merely being outside the workspace, as a screenshot often is, does not warrant ending the work.
    if (ruling.verdict !== 'deny' && !action.paths.some((path) => isInside(session.cwd, path))) return undefined;
    return {
      kind: 'gate_breached',
      message: `GATE BREACHED: ${session.agent} read a guarded file without asking, so it was stopped. ${ruling.reason} Its model may have seen the content. Use an agent whose reads are held, or move the file out of the workspace.`,
    };
  }

  decide(approvalId: string, state: Decided): void {
    const held = this.held.get(approvalId);
    if (!held) return;
    const { store } = this.services;
    store.commit(() => {
      this.move(held, state);
      // Each way out of the sandbox is decided by itself: the same words may run other code the next time.
      if (state.decision !== 'allow_session' || held.approval.leavesSandbox) return;
      const grants = [...store.sessions.get(this.sessionId).grants, ...grantsFor(held.approval.action)];
      store.sessions.update(this.sessionId, { grants });
      for (const other of this.held.values()) {
        if (other !== held && !other.approval.leavesSandbox && isGranted(other.approval.action, grants))
          this.move(other, GRANTED);
      }
    });
  }

  expireAll(): void {
    for (const held of [...this.held.values()]) this.move(held, { status: 'expired' });
  }

  private firstState(session: Session, action: Action, { outcome, reason, leavesSandbox }: Ruling): ApprovalState {
    if (outcome === 'reject') return { status: 'decided', decision: 'reject', by: 'policy', reason };
    if (outcome === 'run') return { status: 'decided', decision: 'allow_once', by: 'policy' };
    if (!leavesSandbox && isGranted(action, session.grants)) return GRANTED;
    return this.heldState();
  }

  private heldState(): ApprovalState {
    return { status: this.hooks.reviewer ? 'in_review' : 'pending' };
  }

  private awaitDecision(approval: Approval, ruling: Ruling, withdrawn: AbortSignal): Promise<Decision> {
    return new Promise((resolve) => {
      const held = { approval, resolve, settled: new AbortController() };
      this.held.set(approval.id, held);
      this.move(held, approval.state);
      withdrawn.addEventListener('abort', () => this.move(held, { status: 'expired' }), {
        signal: held.settled.signal,
      });
      void this.hooks.reviewer?.(approval.action, ruling, held.settled.signal).then((state) => this.move(held, state));
    });
  }

  private move(held: Held, state: ApprovalState): void {
    if (held.settled.signal.aborted) return;
    const { store } = this.services;
    store.commit(() => {
      if (state.status === 'decided' || state.status === 'expired') {
        store.db.afterCommit(() => {
          this.held.delete(held.approval.id);
          held.settled.abort();
          held.resolve(decisionOf(state));
        });
      }
      store.approvals.save({ ...held.approval, state });
      this.hooks.onChange();
    });
  }
}

const GRANTED: Decided = { status: 'decided', decision: 'allow_once', by: 'grant' };

function approvalFor(session: Session, action: Action, ruling: Ruling, state: ApprovalState): Approval {
  const { verdict, reason, suggestedRule, leavesSandbox } = ruling;
  return {
    id: idFrom('a'),
    sessionId: session.id,
    taskId: session.taskId,
    action,
    verdict,
    reason,
    suggestedRule,
    leavesSandbox,
    state,
    createdAt: Date.now(),
  };
}

function decisionOf(state: Decided | { status: 'expired' }): Decision {
  if (state.status === 'expired') return { allow: false, reason: 'The request expired before anyone decided it.' };
  return state.decision === 'reject'
    ? { allow: false, reason: state.reason ?? 'This action was rejected. Do not repeat it.' }
    : { allow: true };
}
