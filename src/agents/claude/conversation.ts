import { randomUUID } from 'node:crypto';
import type { Failure } from '../../core/failure.ts';
import type { AgentConnection } from '../agent.ts';
import { Answer } from './answer.ts';
import {
  budgetSpent,
  type FailureHints,
  isCutOff,
  resultFailure,
  retryFailure,
  retryNotice,
  serverMissing,
} from './failures.ts';
import type { Meter } from './meter.ts';
import { HookCall, type Message, type Notice, type Result } from './protocol.ts';
import type { RpcHandler } from './rpc.ts';
import { type ProcessContext, ToolCalls } from './tool-calls.ts';
import { Turn } from './turn.ts';

const CUT_OFF = '\n\n[The answer was cut off here: it hit the token limit again and again.]';

/** The turns of one Claude Code process. */
export class Conversation implements AgentConnection, RpcHandler {
  /** The last turn's answer, where a schema was given. */
  structuredOutput: unknown;
  private readonly toolCalls: ToolCalls;
  private readonly turn: Turn;
  private readonly answer = new Answer();
  private failureHints: FailureHints = {};
  private state: 'open' | 'closing' | 'failed' = 'open';
  private closing?: Promise<void>;

  constructor(
    readonly conversationId: string,
    readonly model: string | undefined,
    private readonly context: ProcessContext & { meter: Meter },
  ) {
    this.toolCalls = new ToolCalls(context);
    this.turn = new Turn((outcome) => {
      this.toolCalls.withdrawAll();
      if (this.state === 'open') context.listener.event({ type: 'turn_ended', ...outcome });
    });
    context.rpc.attach(this);
  }

  send(content: string): void {
    if (this.state !== 'open') return;
    const uuid = randomUUID();
    // `client_composed` keeps "/command" and "@path" as plain text.
    this.context.rpc.write({ type: 'user', uuid, message: { role: 'user', content }, client_composed: true });
    this.turn.add(uuid);
  }

  interrupt(): void {
    if (!this.turn.isOpen) return;
    const { rpc } = this.context;
    rpc.tell({ subtype: 'interrupt', cancel_queued: true });
    for (const { id } of this.turn.tasks) rpc.tell({ subtype: 'stop_task', task_id: id });
    this.toolCalls.withdrawAll();
    this.turn.interrupt();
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
    const { rpc, meter } = this.context;
    if (message.type === 'result' && this.state !== 'failed') meter.count(message.modelUsage);
    if (this.state !== 'open') return;
    const failure = this.follow(message);
    if (failure) rpc.lose(failure);
  }

  stir(): void {
    if (this.state === 'open' && this.turn.isOpen) this.context.listener.event({ type: 'progress' });
  }

  private follow(message: Message): Failure | undefined {
    const { meter, listener } = this.context;
    switch (message.type) {
      case 'control_request':
        this.serve(message.request_id, message.request);
        break;
      case 'control_cancel_request':
        this.toolCalls.withdraw(message.request_id);
        break;
      case 'assistant': {
        const isMain = !message.parent_tool_use_id;
        // Claude Code reports an error as if the model had said it.
        if (isMain) this.failureHints.error = message.error ?? undefined;
        if (message.error) break;
        meter.noteModelCall();
        for (const block of message.message.content) {
          if (block.type === 'tool_use') this.toolCalls.announce(block);
          if (isMain) this.answer.add(block);
          listener.event(block.text && isMain ? { type: 'text', text: block.text } : { type: 'progress' });
        }
        break;
      }
      case 'user':
        if (!message.parent_tool_use_id) for (const block of message.message.content) this.answer.hear(block);
        this.toolCalls.finish(message);
        this.pollMeter();
        break;
      case 'command_lifecycle':
        if (!['queued', 'started'].includes(message.state)) this.turn.settle([message.command_uuid]);
        break;
      case 'rate_limit_event':
        this.failureHints.limit = message.rate_limit_info.status === 'rejected' ? message.rate_limit_info : undefined;
        break;
      case 'system':
        return this.notice(message);
      case 'result':
        return this.conclude(message);
    }
    return undefined;
  }

  private serve(id: string, request: unknown): void {
    const { rpc, purpose } = this.context;
    const hook = HookCall.safeParse(request).data;
    if (hook?.callback_id === 'prompt') {
      this.turn.admit(() => rpc.reply(id, {}));
    } else if (hook?.callback_id.startsWith('notes')) {
      const additionalContext = purpose.instructions?.after(hook.input);
      rpc.reply(
        id,
        additionalContext ? { hookSpecificOutput: { hookEventName: 'PostToolUse', additionalContext } } : {},
      );
    } else if (this.toolCalls.handle(id, request)) {
      // Once the request is stored or answered, so that neither the child nor the parent waits for the reading.
      setImmediate(() => this.pollMeter());
    }
  }

  private notice(notice: Notice): Failure | undefined {
    const { name, rpc, meter, purpose, listener } = this.context;
    switch (notice.subtype) {
      case 'api_retry': {
        const failure = retryFailure(name, notice, this.failureHints, purpose.isGated ? 'session' : 'question');
        if (!failure) listener.event({ type: 'retrying', text: retryNotice(notice) });
        if (!failure || !meter.isBehind) return failure;
        // No result will bring the totals, and on a subscription the last reading may be a minute old.
        void meter.readLast().then(() => rpc.lose(failure));
        return undefined;
      }
      case 'init': {
        const isUp = notice.mcp_servers.some((server) => server.name === purpose.server && server.status !== 'failed');
        if (purpose.server && !isUp) return serverMissing(name, purpose.server);
        break;
      }
      case 'session_state_changed':
        this.turn.setBusy(notice.state !== 'idle');
        return undefined;
      case 'background_tasks_changed':
        this.turn.tasks = notice.tasks.map((task) => ({
          id: task.task_id,
          isSubAgent: task.task_type === 'local_agent',
        }));
        break;
      case 'task_started':
      case 'task_notification':
        this.toolCalls.followTask(notice);
        if (notice.status === 'stopped' && this.turn.isOpen) void this.turn.waitFor(this.checkBudget());
        break;
      case 'compact_boundary':
        purpose.instructions?.forget();
        break;
    }
    this.stir();
    return undefined;
  }

  /** At the budget Claude Code stops its sub-agents, and gives no further result to say so. */
  private async checkBudget(): Promise<void> {
    const { name, rpc, meter, purpose } = this.context;
    await meter.read();
    if (meter.spentUsd >= (purpose.maxBudgetUsd ?? Number.POSITIVE_INFINITY)) rpc.lose(budgetSpent(name));
  }

  private pollMeter(): void {
    if (this.state === 'open') this.context.meter.poll();
  }

  private conclude(result: Result): Failure | undefined {
    const interrupted = result.terminal_reason?.startsWith('aborted') ?? false;
    const isMalformedAnswer = result.subtype === 'error_max_structured_output_retries';
    const isError = (result.is_error || result.subtype !== 'success') && !interrupted && !isMalformedAnswer;
    const said = this.answer.take(isError ? undefined : (result.result ?? ''));
    if (isError && !(said && isCutOff(result, this.failureHints))) {
      return resultFailure(this.context.name, result, this.failureHints);
    }
    this.structuredOutput = result.structured_output;
    // The news of a background task answers no message, and the model may have nothing to add.
    const isWakeUp = result.origin?.kind === 'task-notification';
    const outcome = { result: isError ? said + CUT_OFF : said, interrupted };
    this.turn.settle(
      result.user_message_uuids ?? (isWakeUp ? [] : undefined),
      isWakeUp && !said && !interrupted ? undefined : outcome,
    );
    return undefined;
  }

  private async shutDown(): Promise<void> {
    const { rpc, meter } = this.context;
    this.turn.stopWaiting();
    if (this.state === 'open') {
      this.state = 'closing';
      if (this.turn.isOpen) {
        this.interrupt();
        await meter.readLast();
      }
    }
    await rpc.end();
  }
}
