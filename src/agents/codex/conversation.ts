import { setTimeout as sleep } from 'node:timers/promises';
import { type Failure, FailureError } from '../../core/failure.ts';
import type { AgentConnection, AgentEvent, AgentListener } from '../agent.ts';
import type { RpcHandler } from './app-server.ts';
import { ModelErrors } from './model-errors.ts';
import type { Thread } from './open-thread.ts';
import {
  DeltaNotice,
  type Item,
  ItemNotice,
  type RequestId,
  RerouteNotice,
  ResolvedNotice,
  ThreadNotice,
  type Turn,
  TurnNotice,
} from './protocol.ts';
import { Requests } from './requests.ts';
import type { Purpose } from './thread-settings.ts';
import { Turns } from './turns.ts';

const LAST_USAGE_MS = 1000;

/** An open Codex thread, as a connection. */
export class Conversation implements AgentConnection, RpcHandler {
  readonly conversationId: string;
  readonly model: string;
  readonly #requests: Requests;
  readonly #turns: Turns;
  readonly #errors: ModelErrors;
  /** Questions that the model asked without stopping for the answer. */
  readonly #unanswered = new Set<string>();
  #lastText = '';
  #state: 'open' | 'closing' | 'failed' = 'open';

  constructor(
    private readonly purpose: Purpose,
    private readonly thread: Thread,
    private readonly listener: AgentListener,
  ) {
    this.conversationId = thread.id;
    this.model = thread.model;
    this.#requests = new Requests(purpose, thread, listener);
    this.#turns = new Turns(thread, (interrupted) => this.#becomeIdle(interrupted));
    this.#errors = new ModelErrors(purpose.name);
    thread.server.handler = this;
  }

  send(message: string): void {
    if (this.#state === 'open') this.#turns.send(message);
  }

  interrupt(): void {
    if (!this.#turns.isBusy) return;
    this.#requests.withdrawAll();
    void this.#turns.interrupt();
  }

  async close(): Promise<void> {
    const isInMidTurn = this.#state === 'open' && this.#turns.isBusy;
    if (this.#state === 'open') this.#state = 'closing';
    this.#requests.withdrawAll();
    // Codex reports a step's tokens only once its tools have finished or been interrupted.
    if (isInMidTurn) await Promise.race([this.#turns.interrupt(), sleep(LAST_USAGE_MS, undefined, { ref: false })]);
    await this.thread.server.close();
  }

  request(id: RequestId, method: string, params: unknown): boolean {
    return this.#state === 'open' && this.#requests.take(id, method, params);
  }

  notice(method: string, params: unknown): void {
    const item = method === 'item/started' || method === 'item/completed' ? ItemNotice.parse(params).item : undefined;
    if (item) this.#requests.watch(item);
    if (method === 'item/commandExecution/outputDelta') this.#requests.noteRun(DeltaNotice.parse(params).itemId);
    if ((ThreadNotice.safeParse(params).data?.threadId ?? this.conversationId) !== this.conversationId) return;
    if (item) this.#errors.noteSuccess();
    if (item && method === 'item/completed') this.#record(item);
    else this.#follow(method, params);
  }

  failed(failure: Failure): void {
    const wasOpen = this.#state === 'open';
    this.#state = 'failed';
    if (wasOpen) this.listener.event({ type: 'failed', failure });
    this.#requests.withdrawAll();
  }

  #follow(method: string, params: unknown): void {
    switch (method) {
      case 'turn/started':
        this.#lastText = '';
        this.#turns.begun(TurnNotice.parse(params).turn.id);
        break;
      case 'turn/completed':
        this.#endTurn(TurnNotice.parse(params).turn);
        break;
      case 'serverRequest/resolved':
        this.#requests.withdraw(ResolvedNotice.parse(params).requestId);
        break;
      case 'thread/tokenUsage/updated': {
        const spend = this.thread.meter.read(params, (id) => this.#turns.has(id));
        if (spend) this.listener.event({ type: 'spend', spend });
        break;
      }
      case 'model/rerouted':
        this.thread.meter.model = RerouteNotice.parse(params).toModel;
        break;
      case 'account/rateLimits/updated':
        this.#errors.noteLimits(params);
        break;
      case 'error': {
        const failure = this.#errors.noteError(params);
        if (failure) throw new FailureError(failure);
        break;
      }
      default:
        if (method.startsWith('item/')) this.#emit({ type: 'progress' });
    }
  }

  #record(item: Item): void {
    if (item.type === 'userMessage') this.#turns.heard();
    if (item.aggregatedOutput) this.#emit({ type: 'output', text: item.aggregatedOutput });
    if (item.type === 'imageView' && item.path) {
      this.#emit({ type: 'unasked_read', action: { kind: 'read', paths: [item.path], cwd: this.purpose.cwd } });
    }
    if (item.type !== 'agentMessage' || !item.text) return;
    this.#lastText = item.text;
    this.#emit({ type: 'text', text: item.text });
    if (item.questions?.length && this.#state === 'open') this.#askInPassing(item.id, item.text);
  }

  #askInPassing(id: string, question: string): void {
    this.#unanswered.add(question);
    this.#requests.hold(id, async (withdrawn) => {
      const answer = await this.listener.question(question, withdrawn);
      if (withdrawn.aborted) return;
      this.#unanswered.delete(question);
      this.send(answer);
    });
  }

  #endTurn({ id, status, error }: Turn): void {
    if (status !== 'completed' && status !== 'interrupted') {
      throw new FailureError(this.#errors.failureOf(error ?? { message: `The turn ended as "${status}".` }));
    }
    this.#requests.withdrawAll();
    this.#turns.ended(id, status === 'interrupted');
  }

  /** A question that outlives its turn becomes part of the result, to be answered by the next message. */
  #becomeIdle(interrupted: boolean): void {
    const result = [...new Set([this.#lastText, ...this.#unanswered])].join('\n\n').trim();
    this.#unanswered.clear();
    this.#emit({ type: 'turn_ended', result, interrupted });
  }

  #emit(event: AgentEvent): void {
    if (this.#state === 'open') this.listener.event(event);
  }
}
