import type { Action, Decision } from '../core/action.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { Failure } from '../core/failure.ts';
import type { RemoteCommand } from '../core/remote.ts';
import { type Approval, isInTurn, type Session, type SessionState } from '../core/session.ts';
import { NO_USAGE } from '../core/usage.ts';
import { type Decided, Gate, type Reviewer } from './gate.ts';
import { withInbox } from './inbox.ts';
import { LiveSession } from './live-session.ts';
import { Sandboxes } from './sandboxes.ts';
import type { SessionServices } from './services.ts';

type SessionDraft = Omit<Session, 'state' | 'undelivered' | 'grants' | 'usage' | 'createdAt'>;

/** How a session's process is run, should the message have to start one. */
export interface Sender {
  env: Environment;
  reviewer?: Reviewer;
  onActivity?(): void;
}

export interface HeldWork {
  action: Action;
  reason: string;
  leavesSandbox?: boolean;
  env: Environment;
  signal: AbortSignal;
  reviewer?: Reviewer;
  /** Runs inside each commit that changes the approval. */
  onChange(): void;
}

const DAEMON_STOPPED: Failure = {
  kind: 'interrupted',
  message: "Legate's daemon stopped in the middle of this turn. Call cli_respond to resume the conversation.",
};

/** All sessions: which have a process, and how messages and decisions reach it. */
export class Sessions {
  readonly sandboxes: Sandboxes;
  private readonly live = new Map<string, LiveSession>();
  /** For work that a child has already done. They need no process. */
  private readonly workGates = new Map<string, Gate>();
  private readonly ending = new Map<string, Promise<unknown>>();

  constructor(
    private readonly services: SessionServices,
    /** Takes what is said to a session on another machine. */
    private readonly forward: (mirror: Session, command: RemoteCommand) => void,
  ) {
    this.sandboxes = new Sandboxes(services);
    services.ledger.onOverrun(({ level, id }, error) => {
      if (level === 'session' && this.live.has(id)) void this.stop(id, { status: 'failed', error });
    });
  }

  get isIdle(): boolean {
    return this.live.size + this.ending.size === 0;
  }

  /** Stores a session together with its first message, and starts its child. */
  start(draft: SessionDraft, prompt: string, sender: Sender): void {
    this.services.store.commit(() => {
      const fresh = { undelivered: [], grants: [], usage: NO_USAGE, createdAt: Date.now() };
      this.services.store.sessions.insert({ ...draft, ...fresh, state: { status: 'running' } });
      this.send(draft.id, prompt, sender);
    });
  }

  /** Answers the open question, joins the running turn or starts a new one, resuming the child if need be. */
  send(id: string, text: string, sender: Sender): void {
    const { store } = this.services;
    const session = store.sessions.get(id);
    if (session.isMirror) {
      this.forward(session, { type: 'message', text });
      return;
    }
    const live = this.live.get(id);
    if (live && 'question' in session.state) {
      const { question } = session.state;
      store.commit(() => {
        // Should the child die before it has taken the answer in, its next process is told.
        const answer = `You asked: ${question}\nThe answer: ${text}`;
        store.sessions.update(id, { undelivered: [...session.undelivered, answer] });
        store.events.append({ sessionId: id, taskId: session.taskId }, { type: 'prompt', text });
        live.answer(text);
      });
      return;
    }
    if (!live) this.makeRoom();
    store.commit(() => {
      const message = withInbox(text, session, store);
      const undelivered = session.undelivered.includes(message)
        ? session.undelivered
        : [...session.undelivered, message];
      store.db.afterCommit(() => {
        const running = this.live.get(id);
        (running ?? this.bringUp(session, sender)).send(running ? message : undelivered.join('\n\n'));
      });
      store.sessions.update(id, { undelivered });
      store.events.append({ sessionId: id, taskId: session.taskId }, { type: 'prompt', text: message });
      if (!isInTurn(session.state)) store.sessions.setState(id, { status: 'running' });
    });
  }

  decide(approval: Approval, state: Decided): void {
    const session = this.services.store.sessions.get(approval.sessionId);
    if (session.isMirror) this.forward(session, { type: 'decide', approvalId: approval.id, state });
    else (this.workGates.get(session.id) ?? this.live.get(session.id)?.gate)?.decide(approval.id, state);
  }

  /** Puts work that an idle child has done up for a decision, as an approval of its session. */
  async hold(id: string, { action, reason, leavesSandbox, env, signal, ...hooks }: HeldWork): Promise<Decision> {
    const gate = new Gate(id, env, this.services, hooks);
    this.workGates.set(id, gate);
    try {
      return await gate.hold(action, { reason, leavesSandbox }, signal);
    } finally {
      this.workGates.delete(id);
    }
  }

  /**
   * Ends what an idle child, and its own idle children, left running. Says whether there was any.
   * An agent's later helpers look the same as leftovers, so its process goes too, and the next message resumes it.
   */
  async endLeftovers(id: string): Promise<boolean> {
    const { sessions } = this.services.store;
    const isIdle = () => !isInTurn(sessions.get(id).state);
    // A turn may begin while the processes are being listed.
    const hasAny = isIdle() && (await this.live.get(id)?.leftovers.exist()) === true && isIdle();
    await (hasAny ? this.stop(id) : this.ending.get(id));
    const below = await Promise.all(sessions.ownedBy(id).map((owned) => this.endLeftovers(owned.id)));
    return hasAny || below.includes(true);
  }

  interrupt(id: string): void {
    const session = this.services.store.sessions.get(id);
    if (!isInTurn(session.state)) return;
    if (session.isMirror) this.forward(session, { type: 'interrupt' });
    else this.live.get(id)?.interrupt();
  }

  /** Closes the session and all that its child started. A failed session keeps that status. */
  async close(id: string): Promise<void> {
    const { store } = this.services;
    const { state } = store.sessions.get(id);
    const result = 'result' in state ? state.result : undefined;
    await this.stop(
      id,
      state.status === 'closed' || state.status === 'failed' ? undefined : { status: 'closed', result },
    );
    await Promise.all(store.sessions.ownedBy(id).map((owned) => this.close(owned.id)));
  }

  /** The environment that a live child was given, which is also what its own children get. */
  environmentOf(id: string): Environment | undefined {
    return this.live.get(id)?.options.env;
  }

  /** At start-up no child is alive, whatever was stored. */
  recover(): void {
    const { store } = this.services;
    store.commit(() => {
      for (const approval of store.approvals.open()) {
        if (store.sessions.get(approval.sessionId).isMirror) continue;
        store.approvals.save({ ...approval, state: { status: 'expired' } });
      }
      for (const { id } of this.inTurnHere()) store.sessions.setState(id, { status: 'failed', error: DAEMON_STOPPED });
    });
  }

  async stopAll(): Promise<void> {
    for (const { id } of this.inTurnHere()) void this.stop(id, { status: 'failed', error: DAEMON_STOPPED });
    for (const id of [...this.live.keys()]) void this.stop(id);
    await Promise.all(this.ending.values());
  }

  private inTurnHere(): Session[] {
    return this.services.store.sessions.inTurn().filter(({ isMirror }) => !isMirror);
  }

  /** Ends the process. The state is stored first, so that it is true from the moment that the gate shuts. */
  private stop(id: string, state?: SessionState): Promise<unknown> {
    const { store } = this.services;
    const live = this.live.get(id);
    this.live.delete(id);
    if (live) {
      const ending = live.end().finally(() => this.ending.get(id) === ending && this.ending.delete(id));
      this.ending.set(id, ending);
    }
    if (state) store.sessions.setState(id, state);
    // Whatever a failed child started has lost its supervisor.
    if (state?.status === 'failed') for (const owned of store.sessions.ownedBy(id)) void this.close(owned.id);
    return this.ending.get(id) ?? Promise.resolve();
  }

  private bringUp(session: Session, { env, reviewer, onActivity }: Sender): LiveSession {
    const { id, ownerId } = session;
    const live = new LiveSession(
      session,
      {
        env,
        reviewer,
        sandboxes: this.sandboxes,
        earlier: this.ending.get(id),
        stop: (state) => void this.stop(id, state),
        onActivity: () => {
          onActivity?.();
          const owner = ownerId === undefined ? undefined : this.live.get(ownerId);
          owner?.silence.heard();
          owner?.options.onActivity();
        },
      },
      this.services,
    );
    this.live.set(id, live);
    return live;
  }

  /** At the cap, an idle child gives up its process; it is resumed by its next message. */
  private makeRoom(): void {
    const { store, config } = this.services;
    const cap = config.orDefault().limits.live_sessions;
    if (this.live.size < cap) return;
    const idle = [...this.live.keys()].find((id) => !isInTurn(store.sessions.get(id).state));
    if (!idle)
      throw new LegateError(
        'limit',
        `${cap} sessions are at work, which is the limit. Wait, close one with cli_stop, or raise limits.live_sessions.`,
      );
    store.db.afterCommit(() => void this.stop(idle));
  }
}
