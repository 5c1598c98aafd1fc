import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Failure } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentConnection } from '../agent.ts';
import { type FailureHints, resultFailure, retryFailure, serverMissing } from './failures.ts';
import type { Meter } from './meter.ts';
import type { Message, Result } from './protocol.ts';
import type { RpcHandler } from './rpc.ts';
import { type ProcessContext, ToolCalls } from './tool-calls.ts';

const INTERRUPTED = { result: '', interrupted: true };

/** The turns of one Claude Code process. */
export class Conversation implements AgentConnection, RpcHandler {
  /** The last turn's answer, where a schema was given. */
  structuredOutput: unknown;
  private readonly toolCalls: ToolCalls;
  /** A message sent in mid-turn either joins that turn or gets its own. The turn is over when none is left. */
  private readonly unanswered = new Set<string>();
  private outcome = INTERRUPTED;
  private failureHints: FailureHints = {};
  private state: 'open' | 'closing' | 'failed' = 'open';
  private closing?: Promise<void>;

  constructor(
    readonly conversationId: string,
    readonly model: string | undefined,
    private readonly context: ProcessContext & { meter: Meter },
  ) {
    this.toolCalls = new ToolCalls(context);
    context.rpc.attach(this);
  }

  send(content: string): void {
    if (this.state !== 'open') return;
    const uuid = randomUUID();
    this.unanswered.add(uuid);
    this.outcome = INTERRUPTED;
    // `client_composed` keeps "/command" and "@path" as plain text.
    this.context.rpc.write({ type: 'user', uuid, message: { role: 'user', content }, client_composed: true });
  }

  interrupt(): void {
    if (this.unanswered.size === 0) return;
    const request = { subtype: 'interrupt', cancel_queued: true };
    this.context.rpc.write({ type: 'control_request', request_id: randomUUID(), request });
    this.toolCalls.withdrawAll();
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  fail(failure: Failure): void {
    if (this.state !== 'open') return;
    this.state = 'failed';
    this.toolCalls.withdrawAll();
    // Left alone it would go on retrying, or running what it should not.
    void this.close();
    this.context.listener.event({ type: 'failed', failure });
  }

  receive(message: Message): void {
    const { rpc, meter, listener } = this.context;
    if (message.type === 'result' && this.state !== 'failed') meter.count(message.modelUsage);
    if (this.state !== 'open') return;
    const failure = this.follow(message);
    if (failure) rpc.lose(failure);
    else if (message.type === 'system') listener.event({ type: 'progress' });
  }

  private follow(message: Message): Failure | undefined {
    const { name, meter, purpose, listener } = this.context;
    switch (message.type) {
      case 'control_request':
        // Once the request is stored or answered, so that neither the child nor the parent waits for the reading.
        if (this.toolCalls.handle(message.request_id, message.request)) setImmediate(() => this.pollMeter());
        break;
      case 'control_cancel_request':
        this.toolCalls.withdraw(message.request_id);
        break;
      case 'assistant':
        // Claude Code reports an error as if the model had said it.
        this.failureHints.error = message.error ?? undefined;
        if (message.error) break;
        meter.noteModelCall();
        for (const block of message.message.content) {
          if (block.type === 'tool_use') this.toolCalls.announce(block);
          listener.event(block.text ? { type: 'text', text: block.text } : { type: 'progress' });
        }
        break;
      case 'user':
        this.toolCalls.finish(message);
        this.pollMeter();
        break;
      case 'command_lifecycle':
        if (!['queued', 'started'].includes(message.state)) this.settle([message.command_uuid]);
        break;
      case 'rate_limit_event': {
        const { status, resetsAt } = message.rate_limit_info;
        this.failureHints.resetsAt = status === 'rejected' ? resetsAt : undefined;
        break;
      }
      case 'system': {
        if (message.subtype === 'api_retry') return retryFailure(name, message);
        const isUp = message.mcp_servers.some((server) => server.name === purpose.server && server.status !== 'failed');
        return purpose.server && !isUp ? serverMissing(name, purpose.server) : undefined;
      }
      case 'result':
        return this.conclude(message);
    }
    return undefined;
  }

  private pollMeter(): void {
    if (this.state === 'open') this.context.meter.poll();
  }

  private conclude(result: Result): Failure | undefined {
    const interrupted = result.terminal_reason?.startsWith('aborted') ?? false;
    const isMalformedAnswer = result.subtype === 'error_max_structured_output_retries';
    const isError = result.is_error || result.subtype !== 'success';
    if (isError && !interrupted && !isMalformedAnswer)
      return resultFailure(this.context.name, result, this.failureHints);
    this.structuredOutput = result.structured_output;
    this.outcome = { result: result.result ?? '', interrupted };
    this.settle(result.user_message_uuids ?? [...this.unanswered]);
    return undefined;
  }

  private settle(answered: string[]): void {
    if (this.unanswered.size === 0) return;
    for (const uuid of answered) this.unanswered.delete(uuid);
    if (this.unanswered.size > 0) return;
    this.toolCalls.withdrawAll();
    this.context.listener.event({ type: 'turn_ended', ...this.outcome });
  }

  private async shutDown(): Promise<void> {
    const { rpc, meter } = this.context;
    if (this.state === 'open') {
      this.state = 'closing';
      if (this.unanswered.size > 0) {
        this.interrupt();
        await Promise.race([meter.read(), sleep(LIMITS.lastUsageSeconds * 1000, undefined, { ref: false })]);
      }
    }
    await rpc.end();
  }
}
