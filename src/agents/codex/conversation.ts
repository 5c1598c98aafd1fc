import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Failure, FailureError } from '../../core/failure.ts';
import type { AgentConnection, AgentEvent, AgentListener } from '../agent.ts';
import { FINISH_ANSWER } from '../token-limit.ts';
import { Answer } from './answer.ts';
import type { RpcHandler } from './app-server.ts';
import { filesReadUnasked } from './gated-work.ts';
import { ModelErrors, retryText } from './model-errors.ts';
import type { Thread } from './open-thread.ts';
import type { Search } from './own-tools.ts';
import {
  DeltaNotice,
  ErrorNotice,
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
  readonly #answer = new Answer();
  #state: 'open' | 'closing' | 'failed' = 'open';

  constructor(
    private readonly purpose: Purpose,
    private readonly thread: Thread,
    private readonly listener: AgentListener,
    search?: Search,
  ) {
    this.conversationId = thread.id;
    this.model = thread.model;
    const whileOpen: AgentListener = {
      request: (action, withdrawn) => listener.request(action, withdrawn),
      question: (text, withdrawn) => listener.question(text, withdrawn),
      event: (event) => this.#emit(event),
    };
    this.#requests = new Requests(purpose, thread, whileOpen, search);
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
    await Promise.all([this.thread.server.close(), this.#requests.toolsEnded()]);
  }

  request(id: RequestId, method: string, params: unknown): boolean {
    return this.#state === 'open' && this.#requests.take(id, method, params);
  }

  notice(method: string, params: unknown): void {
    const threadId = ThreadNotice.safeParse(params).data?.threadId ?? this.conversationId;
    const item = method === 'item/started' || method === 'item/completed' ? ItemNotice.parse(params).item : undefined;
    if (item) this.#requests.watch(item);
    if (item && method === 'item/completed') this.#record(item, threadId);
    else this.#follow(method, params, threadId);
  }

  failed(failure: Failure): void {
    const wasOpen = this.#state === 'open';
    this.#state = 'failed';
    if (wasOpen) this.listener.event({ type: 'failed', failure });
    this.#requests.withdrawAll();
  }

  #follow(method: string, params: unknown, threadId: string): void {
    const isMain = threadId === this.conversationId;
    switch (method) {
      case 'turn/started': {
        const { id } = TurnNotice.parse(params).turn;
        if (isMain) {
          this.#answer.turnBegun();
          this.#turns.main.begun(id);
        } else this.#turns.subAgents.begun(threadId, id);
        break;
      }
      case 'turn/completed': {
        const { turn } = TurnNotice.parse(params);
        // A sub-agent's failure is told to the model that started it.
        if (isMain) this.#endTurn(turn);
        else {
          this.#requests.withdrawAll(threadId);
          this.#turns.subAgentEnded(threadId, turn.id);
        }
        break;
      }
      case 'serverRequest/resolved':
        this.#requests.withdraw(ResolvedNotice.parse(params).requestId);
        break;
      case 'thread/tokenUsage/updated': {
        const { meter, turn } = this.#accountOf(threadId);
        const spend = meter.read(params, (id) => turn.has(id));
        if (spend) this.#emit({ type: 'spend', spend });
        break;
      }
      case 'model/rerouted':
        this.#accountOf(threadId).meter.model = RerouteNotice.parse(params).toModel;
        break;
      case 'account/rateLimits/updated':
        this.#errors.noteLimits(params);
        break;
      case 'error':
        this.#noteError(params);
        break;
      default:
        if (method === 'item/commandExecution/outputDelta')
          this.#requests.work.noteRun(DeltaNotice.parse(params).itemId);
        if (method.startsWith('item/') || method === 'turn/plan/updated') this.#emit({ type: 'progress' });
    }
  }

  #accountOf(threadId: string) {
    const isMain = threadId === this.conversationId;
    return isMain ? { meter: this.thread.meter, turn: this.#turns.main } : this.#turns.subAgents.of(threadId);
  }

  /** An error that Codex will not retry is reported with the end of its turn. */
  #noteError(params: unknown): void {
    const { error, willRetry } = ErrorNotice.parse(params);
    if (!willRetry) return;
    const failure = this.#errors.failureOf(error);
    if (failure.kind === 'out_of_credit') throw new FailureError(failure);
    this.#emit({ type: 'retrying', text: retryText(error) });
  }

  #record(item: Item, threadId: string): void {
    const { cwd } = this.purpose;
    this.#turns.subAgents.noteSpawn(item);
    if (item.type === 'webSearch') this.#emit({ type: 'output', text: `Searched the web: ${item.query ?? ''}` });
    if (item.aggregatedOutput) this.#emit({ type: 'output', text: item.aggregatedOutput });
    const paths = filesReadUnasked(item).map((path) => resolve(cwd, path));
    if (paths.length > 0) this.#emit({ type: 'unasked_read', action: { kind: 'read', paths, cwd } });
    if (threadId !== this.conversationId) return;
    if (item.type === 'userMessage') this.#turns.heard();
    this.#answer.add(item);
    if (item.type !== 'agentMessage' || !item.text) return;
    this.#emit({ type: 'text', text: item.text });
    if (item.questions?.length && this.#state === 'open') this.#askInPassing(item.id, item.text);
  }

  #askInPassing(id: string, question: string): void {
    this.#unanswered.add(question);
    this.#requests.hold(id, this.conversationId, async (withdrawn) => {
      const answer = await this.listener.question(question, withdrawn);
      if (withdrawn.aborted) return;
      this.#unanswered.delete(question);
      this.send(answer);
    });
  }

  #endTurn({ id, status, error }: Turn): void {
    // A one-shot answer is JSON, which the model would begin anew.
    const isCutShort = error && this.#state === 'open' && !this.purpose.oneShot && this.#answer.goesOnAfter(error);
    if (isCutShort) this.send(FINISH_ANSWER);
    else if (status !== 'completed' && status !== 'interrupted') {
      throw new FailureError(this.#errors.failureOf(error ?? { message: `The turn ended as "${status}".` }));
    }
    this.#requests.withdrawAll(this.conversationId);
    this.#turns.ended(id, status === 'interrupted');
  }

  /** A question that outlives its turn becomes part of the result, to be answered by the next message. */
  #becomeIdle(interrupted: boolean): void {
    const result = [...new Set([this.#answer.finish(), ...this.#unanswered])].join('\n\n').trim();
    this.#unanswered.clear();
    this.#emit({ type: 'turn_ended', result, interrupted });
  }

  #emit(event: AgentEvent): void {
    if (this.#state === 'open' || (this.#state === 'closing' && event.type === 'spend')) this.listener.event(event);
  }
}
