import type { RequestPermissionRequest, SessionUpdate } from '@agentclientprotocol/sdk';
import type { Failure } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { clip } from '../../core/text.ts';
import type { AgentEvent, Connection, Listener } from '../agent.ts';
import { explain } from './errors.ts';
import { type Link, NO_ANSWER, type Peer } from './link.ts';
import { Meter } from './meter.ts';
import type { Aside, Profile, Purpose } from './profile.ts';
import { TurnResult } from './protocol.ts';
import { ToolCalls } from './tool-calls.ts';

export interface Session {
  id: string;
  model?: string;
  link: Link;
  profile: Profile;
  purpose: Purpose;
}

/** One `session/prompt` call. A turn, as the caller sees it, may take several. */
interface Prompt {
  calls: ToolCalls;
  /** Aborted once the prompt is cancelled or over; nothing is allowed after that. */
  stopped: AbortController;
  /** What the agent has said since its last tool call. */
  words: string;
}

/**
 * The turns of one ACP session. The protocol can neither attach a reason to a rejection nor add a message to a running
 * prompt, so both wait for the next prompt, and the turn ends only when nothing waits.
 */
export class Conversation implements Connection, Peer {
  readonly conversationId: string;
  readonly model?: string;
  private readonly meter: Meter;
  private readonly messages: string[] = [];
  private readonly rejections: string[] = [];
  private prompt?: Prompt;
  private isInterrupted = false;
  private isOver = false;
  private hasFailed = false;

  constructor(
    private readonly session: Session,
    private readonly listener: Listener,
  ) {
    this.conversationId = session.id;
    this.model = session.model;
    this.meter = new Meter(session.profile.usageCovers);
    session.link.peer = this;
  }

  send(message: string): void {
    if (this.isOver) return;
    this.messages.push(message);
    const { purpose, profile } = this.session;
    if (!this.prompt) this.runTurn().catch((error) => this.failed(explain(purpose.name, profile, error)));
  }

  interrupt(): void {
    if (!this.prompt) return;
    this.isInterrupted = true;
    this.messages.length = 0;
    this.cancel();
  }

  close(): Promise<void> {
    this.isOver = true;
    this.cancel();
    return this.session.link.close();
  }

  hear(aside: Aside): void {
    if ('spend' in aside) this.emit({ type: 'spend', spend: aside.spend });
    else if (this.prompt) this.failed(aside.failure);
  }

  update(update: SessionUpdate): void {
    const { prompt } = this;
    this.emit({ type: 'progress' });
    if (update.sessionUpdate === 'tool_call' || update.sessionUpdate === 'tool_call_update') {
      if (prompt && update.sessionUpdate === 'tool_call') this.flushWords(prompt);
      prompt?.calls.update(update);
      this.stopToExplain();
    } else if (prompt && update.sessionUpdate === 'agent_message_chunk' && update.content.type === 'text') {
      prompt.words += update.content.text;
      if (prompt.words.length > 2 * LIMITS.resultBytes) prompt.words = clip(prompt.words, LIMITS.resultBytes);
    }
  }

  async permission(request: RequestPermissionRequest, withdrawn: AbortSignal) {
    const { prompt } = this;
    if (!prompt) return NO_ANSWER;
    this.flushWords(prompt);
    const answer = await prompt.calls.decide(request, AbortSignal.any([withdrawn, prompt.stopped.signal]));
    this.stopToExplain();
    return answer;
  }

  failed(failure: Failure): void {
    this.emit({ type: 'failed', failure });
    this.isOver = true;
    this.hasFailed = true;
    this.cancel();
  }

  private async runTurn(): Promise<void> {
    let result = '';
    do {
      this.isInterrupted = false;
      result = await this.runPrompt([...this.rejections.splice(0), ...this.messages.splice(0)].join('\n\n'));
    } while (!this.isOver && (this.messages.length > 0 || (this.rejections.length > 0 && !this.isInterrupted)));
    this.prompt = undefined;
    this.emit({ type: 'turn_ended', result, interrupted: this.isInterrupted });
  }

  private async runPrompt(text: string): Promise<string> {
    const { id, link, profile, purpose } = this.session;
    const calls = new ToolCalls(this.session, {
      request: (action, withdrawn) => this.listener.request(action, withdrawn),
      event: (event) => (event.type === 'failed' ? this.failed(event.failure) : this.emit(event)),
      rejected: (notice) => this.rejections.push(notice),
    });
    const prompt: Prompt = { calls, stopped: new AbortController(), words: '' };
    this.prompt = prompt;
    const reply = await link.call('session/prompt', { sessionId: id, prompt: [{ type: 'text', text: asText(text) }] });
    const { usage } = TurnResult.parse(reply);
    prompt.stopped.abort();
    const spend = this.meter.read(usage);
    if (spend) this.emit({ type: 'spend', spend });
    const failure = profile.failureIn?.(purpose.name, prompt.words);
    if (failure) this.failed(failure);
    return this.flushWords(prompt);
  }

  /** An agent that goes on after a rejection would guess at the reason, so it is stopped once nothing else runs. */
  private stopToExplain(): void {
    const isDue = this.rejections.length > 0 && !this.session.profile.stopsAtRejection;
    if (isDue && !this.prompt?.calls.isBusy()) this.cancel();
  }

  private cancel(): void {
    if (!this.prompt || this.prompt.stopped.signal.aborted) return;
    this.session.link.cancel(this.session.id);
    this.prompt.stopped.abort();
  }

  private flushWords(prompt: Prompt): string {
    const text = prompt.words.trim();
    prompt.words = '';
    if (text) this.emit({ type: 'text', text });
    return text;
  }

  private emit(event: AgentEvent): void {
    if (!this.isOver || (event.type === 'spend' && !this.hasFailed)) this.listener.event(event);
  }
}

/** Agents take a prompt that starts with a sign for a command of their own, and some of those switch the gate off. */
function asText(text: string): string {
  return /^[\p{L}\p{N}]/u.test(text) ? text : `Message:\n${text}`;
}
