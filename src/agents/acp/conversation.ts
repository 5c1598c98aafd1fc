import type { RequestPermissionRequest, SessionUpdate } from '@agentclientprotocol/sdk';
import type { Failure } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { clip } from '../../core/text.ts';
import type { AgentConnection, AgentEvent, AgentListener } from '../agent.ts';
import { contextFull, RpcError, unmetered } from '../failures.ts';
import { FINISH_ANSWER } from '../token-limit.ts';
import { explain, stopFailure } from './errors.ts';
import type { Profile, Purpose, Setup, SideReport } from './profile.ts';
import { PromptResult } from './protocol.ts';
import { type AcpRpc, NO_ANSWER, type RpcHandler } from './rpc.ts';
import { ToolCalls } from './tool-calls.ts';

interface AcpSession {
  id: string;
  model?: string;
  rpc: AcpRpc;
  profile: Profile;
  purpose: Purpose;
  setup: Setup;
}

/** One `session/prompt` call. A turn, as the caller sees it, may take several. */
interface Prompt {
  /** Aborted once the prompt is cancelled or over; nothing is allowed after that. */
  stopped: AbortController;
  /** What the model has said since its last tool call. */
  words: string;
  /** How much of that an earlier prompt gave, before it ran into the token limit. */
  carried: number;
  isCut?: boolean;
  messageId?: string;
  trouble?: Failure;
  cancelling?: NodeJS.Timeout;
}

const CANCEL_AGAIN_MS = 1000;

/**
 * The turns of one ACP session. The protocol can neither attach a reason to a rejection nor add a message to a running
 * prompt, so both wait for the next prompt, and the turn ends only when nothing waits.
 */
export class Conversation implements AgentConnection, RpcHandler {
  readonly conversationId: string;
  readonly model?: string;
  private readonly calls: ToolCalls;
  private readonly messages: string[] = [];
  private prompt?: Prompt;
  private isInterrupted = false;
  private state: 'open' | 'closed' | 'failed' = 'open';

  constructor(
    private readonly session: AcpSession,
    private readonly listener: AgentListener,
  ) {
    this.conversationId = session.id;
    this.model = session.model;
    this.calls = new ToolCalls(session, {
      request: (action, withdrawn) => listener.request(action, withdrawn),
      event: (event) => (event.type === 'failed' ? this.failed(event.failure) : this.emit(event)),
    });
    session.rpc.handler = this;
  }

  send(message: string): void {
    if (this.state !== 'open') return;
    this.messages.push(message);
    const { purpose, profile } = this.session;
    if (!this.prompt)
      this.runTurn().catch((error) =>
        this.failed(
          (error instanceof RpcError && error.code < 0 && this.prompt?.trouble) ||
            explain(purpose.name, profile, error),
        ),
      );
  }

  interrupt(): void {
    if (!this.prompt) return;
    this.isInterrupted = true;
    this.messages.length = 0;
    this.cancel();
  }

  close(): Promise<void> {
    if (this.state === 'open') this.state = 'closed';
    this.cancel();
    return this.session.rpc.close();
  }

  private hear({ spend, failure, trouble, retrying, isCut }: SideReport): void {
    if (spend) this.emit({ type: 'spend', spend });
    if (!this.prompt || this.prompt.stopped.signal.aborted) return;
    if (trouble) this.prompt.trouble = trouble;
    if (isCut !== undefined) this.prompt.isCut = isCut;
    if (retrying) {
      this.prompt.words = this.prompt.words.slice(0, this.prompt.carried);
      this.emit({ type: 'retrying', text: retrying });
    }
    if (failure) this.failed(failure);
  }

  update(update: SessionUpdate): void {
    this.emit({ type: 'progress' });
    this.hear((update._meta && this.session.setup.readMeta?.(update._meta)) ?? {});
    switch (update.sessionUpdate) {
      case 'tool_call':
        if (this.prompt) this.prompt.trouble = undefined;
        this.flushWords();
        this.calls.begin(update);
        break;
      case 'tool_call_update':
        if (this.session.profile.mixesInSubAgents && update.status === 'completed') this.flushWords();
        this.calls.update(update);
        break;
      case 'usage_update':
        this.hear({ spend: this.session.setup.meter?.advance?.(update.used) });
        break;
      case 'agent_message_chunk':
      case 'agent_thought_chunk':
        if (update.content.type !== 'text') break;
        if (update.sessionUpdate === 'agent_message_chunk') this.enterMessage(update.messageId);
        this.readChunk(update.content.text, update.sessionUpdate === 'agent_message_chunk' ? 'message' : 'thought');
    }
  }

  async permission(request: RequestPermissionRequest, withdrawn: AbortSignal) {
    if (!this.prompt) return NO_ANSWER;
    this.flushWords();
    return this.calls.decide(request, [withdrawn, this.prompt.stopped.signal]);
  }

  failed(failure: Failure): void {
    this.hear({ spend: this.session.setup.meter?.settle() });
    if (this.state !== 'open') return;
    this.state = 'failed';
    this.cancel();
    this.listener.event({ type: 'failed', failure });
  }

  private async runTurn(): Promise<void> {
    const { setup, purpose } = this.session;
    let result: string;
    do {
      const preamble = purpose.resume ? undefined : setup.preamble;
      setup.preamble = undefined;
      this.isInterrupted = false;
      const parts = [preamble, ...this.calls.untold.splice(0), ...this.messages.splice(0)];
      result = await this.runPrompt(parts.filter(Boolean).join('\n\n'));
    } while (
      this.state === 'open' &&
      (this.messages.length > 0 || (this.calls.untold.length > 0 && !this.isInterrupted))
    );
    this.prompt = undefined;
    this.emit({ type: 'turn_ended', result, interrupted: this.isInterrupted });
  }

  private async runPrompt(text: string, begun = '', continuations = 0): Promise<string> {
    const { id, rpc, purpose, setup } = this.session;
    const prompt: Prompt = { stopped: new AbortController(), words: begun, carried: begun.length };
    this.prompt = prompt;
    const reply = await rpc
      .call('session/prompt', { sessionId: id, prompt: [{ type: 'text', text: asText(text) }] })
      .finally(() => {
        prompt.stopped.abort();
        clearInterval(prompt.cancelling);
      });
    const { stopReason, usage } = PromptResult.parse(reply);
    this.hear({ spend: setup.meter?.settle(usage) });
    this.isInterrupted ||= stopReason === 'cancelled';
    if (prompt.cancelling || this.isInterrupted) return this.flushWords();

    const isCut = (stopReason === 'max_tokens' || prompt.isCut) && prompt.words.length > prompt.carried;
    if (isCut && continuations < LIMITS.answerContinuations && this.state === 'open') {
      return this.runPrompt(FINISH_ANSWER, prompt.words, continuations + 1);
    }
    const words = this.flushWords();
    // With not a word said, the limit that it met is that of the context.
    const isFull = stopReason === 'max_tokens' && !isCut;
    const stopped = isFull
      ? contextFull(purpose.name, 'it has no tokens left')
      : stopFailure(purpose.name, isCut ? 'max_tokens' : stopReason);
    const isUnmetered = setup.meter && !usage && purpose.maxBudgetUsd !== undefined;
    const failure = prompt.trouble ?? stopped ?? (isUnmetered && unmetered(purpose.name));
    if (failure) this.failed(failure);
    return words;
  }

  private cancel(): void {
    const { prompt, session } = this;
    if (!prompt || prompt.stopped.signal.aborted) return;
    session.rpc.cancel(session.id);
    // An agent that has not begun the prompt yet finds nothing to cancel.
    prompt.cancelling = setInterval(() => session.rpc.cancel(session.id), CANCEL_AGAIN_MS).unref();
    prompt.stopped.abort();
  }

  /** An earlier message, such as a summary of the conversation, is no part of the answer. */
  private enterMessage(id?: string | null): void {
    if (!id || !this.prompt) return;
    if (id !== (this.prompt.messageId ?? id)) this.flushWords();
    this.prompt.messageId = id;
  }

  private readChunk(text: string, kind: 'message' | 'thought'): void {
    const { prompt } = this;
    const sideReport = this.session.setup.readChunk?.(text, kind);
    if (sideReport) this.hear(sideReport);
    if (sideReport || !prompt || kind === 'thought') return;
    prompt.trouble = undefined;
    prompt.words += text;
    if (prompt.words.length > 2 * LIMITS.resultBytes) prompt.words = clip(prompt.words, LIMITS.resultBytes);
  }

  private flushWords(): string {
    if (!this.prompt) return '';
    const text = this.prompt.words.trim();
    this.prompt.words = '';
    this.prompt.carried = 0;
    if (text) this.emit({ type: 'text', text });
    return text;
  }

  private emit(event: AgentEvent): void {
    if (this.state === 'open' || (this.state === 'closed' && event.type === 'spend')) this.listener.event(event);
  }
}

/** Agents take a prompt that starts with a symbol as their own command, and some of those switch the gate off. */
function asText(text: string): string {
  return /^[\p{L}\p{N}]/u.test(text) ? text : `Message:\n${text}`;
}
