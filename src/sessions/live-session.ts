import type { AgentConnection, AgentEvent, AgentListener } from '../agents/agent.ts';
import type { Action } from '../core/action.ts';
import type { Environment } from '../core/environment.ts';
import type { Subject } from '../core/event.ts';
import { type Failure, failureOf, withRetryTime } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { isInTurn, type Session, type SessionState } from '../core/session.ts';
import { clip, oneLine } from '../core/text.ts';
import { Countdown } from '../system/countdown.ts';
import { Gate, type Reviewer } from './gate.ts';
import { launch } from './launch.ts';
import { Leftovers } from './leftovers.ts';
import { skippedSandbox } from './passes.ts';
import { Questions } from './questions.ts';
import { TranscriptRecorder } from './recorder.ts';
import type { HeldSandbox, Sandboxes } from './sandboxes.ts';
import type { SessionServices } from './services.ts';
import { Silence } from './silence.ts';

interface LiveOptions {
  env: Environment;
  reviewer?: Reviewer;
  sandboxes: Sandboxes;
  /** The session's earlier process, which has to be gone before its conversation can be resumed. */
  earlier?: Promise<unknown>;
  onActivity(): void;
  /** Asks the owner to take this session's process down, and to store `state` if one is given. */
  stop(state?: SessionState): void;
}

const INTERRUPTED: SessionState = { status: 'idle', result: '', interrupted: true };

/** A session for as long as one process of its agent lives. */
export class LiveSession {
  readonly gate: Gate;
  readonly leftovers = new Leftovers();
  readonly silence: Silence;
  private readonly subject: Subject;
  private readonly ended = new AbortController();
  private readonly recorder: TranscriptRecorder;
  private readonly connecting: Promise<AgentConnection | undefined>;
  private readonly questions = new Questions(() => this.refresh());
  private readonly clocks: { turn?: Countdown; idle: Countdown; interrupt: Countdown };
  private connection?: AgentConnection;
  private sandbox?: HeldSandbox;
  private isAwaitingReaction = false;
  private retrying?: string;

  constructor(
    private readonly session: Pick<Session, 'id' | 'taskId' | 'agent' | 'model' | 'timeoutSeconds'>,
    readonly options: LiveOptions,
    private readonly services: SessionServices,
  ) {
    const { id, taskId, timeoutSeconds } = session;
    this.subject = { sessionId: id, taskId };
    this.recorder = new TranscriptRecorder(services.store, this.subject);
    this.gate = new Gate(id, options.env, services, {
      reviewer: options.reviewer,
      onChange: () => this.refresh(),
      onAllow: ({ action, leavesSandbox }) => this.sandbox?.allow(action, leavesSandbox === true),
    });
    const message = `The turn ran past its limit of ${timeoutSeconds} s. Call cli_respond to go on, or pass a higher timeout_seconds.`;
    this.clocks = {
      turn: timeoutSeconds ? new Countdown(timeoutSeconds, () => this.fail({ kind: 'timed_out', message })) : undefined,
      idle: new Countdown(services.config.orDefault().limits.release_idle_seconds, () => options.stop()),
      interrupt: new Countdown(LIMITS.interruptSeconds, () => options.stop(INTERRUPTED)),
    };
    this.silence = new Silence(services.config.orDefault().limits.silent_seconds, () => this.refresh(false));
    this.connecting = this.connect();
  }

  /** The message is already stored, and the session is in a turn. */
  send(message: string): void {
    this.clocks.idle.reset();
    this.isAwaitingReaction = true;
    this.refresh();
    void this.connecting.then((connection) => this.ended.signal.aborted || connection?.send(message));
  }

  answer(text: string): void {
    this.isAwaitingReaction = true;
    this.questions.answer(text);
  }

  interrupt(): void {
    if (!this.connection) {
      this.services.store.sessions.update(this.session.id, { undelivered: [] });
      this.options.stop(INTERRUPTED);
      return;
    }
    // An agent that does not stop when asked loses its process; the next message resumes it.
    this.clocks.interrupt.run();
    this.connection.interrupt();
    this.dropRequests();
  }

  /** Nothing that the child asks for runs after this call. Resolves once its processes are gone. */
  async end(): Promise<void> {
    this.ended.abort();
    for (const clock of Object.values(this.clocks)) clock?.pause();
    this.silence.watch(false);
    this.dropRequests();
    await (await this.connecting)?.close();
    this.sandbox?.passes.lapse();
    await this.sandbox?.release();
  }

  private async connect(): Promise<AgentConnection | undefined> {
    const { signal } = this.ended;
    try {
      await this.options.earlier;
      signal.throwIfAborted();
      const session = this.services.store.sessions.get(this.session.id);
      const spawnFor = (id?: string) => this.leftovers.track(this.services.spawnFor(id));
      const confine = async (placed: Session, env: Environment) => {
        this.sandbox = await this.options.sandboxes.hold(placed, env);
        this.sandbox.clearShims();
        return this.sandbox.entry;
      };
      const start = { env: this.options.env, listener: this.listener(), signal, confine };
      this.connection = await launch(session, start, { ...this.services, spawnFor });
      // Only work under a task is ever checked, and finding leftovers reads the whole process table.
      if (session.taskId || session.ownerId) await this.leftovers.noteOwnProcesses();
    } catch (error) {
      this.fail(failureOf(error));
    }
    return this.connection;
  }

  private listener(): AgentListener {
    return {
      request: (action, withdrawn) => {
        this.noteReaction();
        const isWanted = !this.ended.signal.aborted && isInTurn(this.state());
        return this.gate.request(action, isWanted ? withdrawn : AbortSignal.abort());
      },
      question: (text, withdrawn) => this.ask(text, withdrawn),
      event: (event) => this.handle(event),
    };
  }

  private ask(text: string, withdrawn: AbortSignal): Promise<string> {
    if (this.ended.signal.aborted) return Promise.resolve('');
    this.noteReaction();
    this.services.store.events.append(this.subject, { type: 'question', text });
    return this.questions.ask(this.bounded(text), withdrawn);
  }

  private handle(event: AgentEvent): void {
    if (event.type === 'spend') {
      const model = event.spend.model ?? this.connection?.model ?? this.session.model;
      this.services.ledger.charge(this.subject, this.session.agent, { ...event.spend, model });
    } else if (event.type === 'failed') {
      this.fail(this.session.taskId ? event.failure : withRetryTime(event.failure));
    } else if (event.type === 'retrying') {
      this.noteLife(oneLine(event.text, 300));
    } else if (event.type === 'command_ran' && this.sandbox?.passes.confirm(event.command) === false) {
      this.fail(skippedSandbox(this.session.agent, event.command));
    } else if (event.type === 'progress' || event.type === 'command_ran') {
      this.noteLife();
    } else if (!this.ended.signal.aborted) {
      this.noteReaction();
      if (event.type === 'turn_ended') this.endTurn(event);
      else if (event.type === 'unasked_read') this.witness(event.action);
      else this.recorder.record(event.type, event.text);
    }
  }

  private witness(action: Action): void {
    const breach = this.gate.witness(action);
    if (breach) this.fail(breach);
  }

  private endTurn({ result, interrupted }: { result: string; interrupted: boolean }): void {
    this.dropRequests();
    this.sandbox?.passes.lapse();
    this.silence.watch(false);
    this.clocks.turn?.reset();
    this.clocks.interrupt.reset();
    this.clocks.idle.restart();
    const state: SessionState = { status: 'idle', result: this.bounded(result), ...(interrupted && { interrupted }) };
    this.services.store.sessions.setState(this.session.id, state);
  }

  /** A retry is shown until the next other sign of life. */
  private noteLife(retrying?: string): void {
    this.silence.heard();
    this.options.onActivity();
    if (retrying === this.retrying || this.ended.signal.aborted) return;
    this.retrying = retrying;
    if (retrying) this.recorder.record('note', retrying);
    this.refresh();
  }

  /** The agent has taken the messages in, so from here on its conversation can be resumed. */
  private noteReaction(): void {
    this.noteLife();
    if (!this.isAwaitingReaction || !this.connection) return;
    this.isAwaitingReaction = false;
    this.services.store.sessions.update(this.session.id, {
      undelivered: [],
      conversationId: this.connection.conversationId,
    });
  }

  /** Within a turn, the state follows from what the child is waiting for. Waiting does not count as working time. */
  private refresh(isActivity = true): void {
    const before = this.state();
    if (this.ended.signal.aborted || !isInTurn(before)) return;
    const question = this.questions.first;
    let state: SessionState = { status: 'running', retrying: this.retrying, silentSince: this.silence.since };
    if (question !== undefined) state = { status: 'idle', question };
    if (this.services.store.approvals.pending(this.session.id).length > 0) state = { status: 'awaiting_approval' };
    if (state.status === 'running') this.clocks.turn?.run();
    else this.clocks.turn?.pause();
    this.silence.watch(state.status === 'running');
    if (isActivity) this.options.onActivity();
    if (JSON.stringify(state) !== JSON.stringify(before)) this.services.store.sessions.setState(this.session.id, state);
  }

  private dropRequests(): void {
    this.questions.dropAll();
    this.gate.expireAll();
  }

  /** An idle child that dies has lost nothing: its result stands, and the next message resumes it. */
  private fail(error: Failure): void {
    if (this.ended.signal.aborted) return;
    const isHarmless = !isInTurn(this.state()) && error.kind !== 'gate_breached' && error.kind !== 'sandbox_skipped';
    this.options.stop(isHarmless ? undefined : { status: 'failed', error });
  }

  private state(): SessionState {
    return this.services.store.sessions.get(this.session.id).state;
  }

  private bounded(text: string): string {
    return clip(text, LIMITS.resultBytes);
  }
}
