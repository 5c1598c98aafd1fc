import { messageOf } from '../../core/errors.ts';
import { oneLine } from '../../core/text.ts';
import type { AgentListener } from '../agent.ts';
import { gateBreached } from '../failures.ts';
import { actionOf } from './actions.ts';
import { gateUnconfirmed } from './failures.ts';
import { type Block, HookCall, ToolRequest, type ToolResults } from './protocol.ts';
import type { Purpose } from './purpose.ts';
import { answersTo } from './questions.ts';
import type { ClaudeRpc } from './rpc.ts';

export interface ProcessContext {
  name: string;
  home?: string;
  rpc: ClaudeRpc;
  purpose: Purpose;
  listener: AgentListener;
}

interface ToolCall {
  tool?: string;
  summary?: string;
  cwd?: string;
  isAllowed?: boolean;
}

type Permission = { behavior: 'allow'; updatedInput: object } | { behavior: 'deny'; message: string };

const ASK = { hookSpecificOutput: { hookEventName: 'PreToolUse', permissionDecision: 'ask' } };

/** Follows each tool call from the model's request to its result, and sees that none runs without a decision. */
export class ToolCalls {
  private readonly calls = new Map<string, ToolCall>();
  private readonly open = new Map<string, AbortController>();

  constructor(private readonly context: ProcessContext) {}

  announce({ id, name, input }: Block): void {
    if (id) this.note(id, { tool: name, summary: `${name} ${oneLine(JSON.stringify(input ?? {}), 500)}` });
  }

  /** True if it asks for a decision. */
  handle(requestId: string, request: unknown): boolean {
    const { rpc } = this.context;
    const hook = HookCall.safeParse(request).data;
    if (hook) {
      this.note(hook.input.tool_use_id, { cwd: hook.input.cwd });
      // A hook times out, so the waiting is done in the request that follows.
      rpc.reply(requestId, ASK);
      return false;
    }
    const asked = ToolRequest.safeParse(request).data;
    if (asked) void this.answer(requestId, asked);
    else rpc.refuse(requestId, 'Legate does not support this request.');
    return asked !== undefined;
  }

  withdraw(requestId: string): void {
    this.open.get(requestId)?.abort();
    this.open.delete(requestId);
  }

  withdrawAll(): void {
    for (const requestId of [...this.open.keys()]) this.withdraw(requestId);
  }

  finish({ message, tool_result_meta: notes }: ToolResults): void {
    const { name, rpc, purpose, listener } = this.context;
    for (const { tool_use_id: id, content = '', is_error } of message.content) {
      if (!id) continue;
      const call = this.calls.get(id);
      this.calls.delete(id);
      const text = typeof content === 'string' ? content : content.flatMap((part) => part.text ?? []).join('\n');
      // An error is usually a refusal, but it may come from a command that ran and failed.
      const wasAccepted = notes.some((note) => note.id === id && note.permission_decision?.decision === 'accept');
      const hasRun = !is_error || wasAccepted || /^Exit code \d/.test(text);
      if (call?.isAllowed) listener.event({ type: 'output', text });
      else if (hasRun && !purpose.isFree(call?.tool ?? '')) rpc.lose(gateBreached(name, call?.summary ?? text));
    }
  }

  private async answer(requestId: string, request: ToolRequest): Promise<void> {
    const withdrawal = new AbortController();
    this.open.set(requestId, withdrawal);
    const permission = await this.decide(request, withdrawal.signal).catch(
      (error): Permission => ({ behavior: 'deny', message: `Legate could not decide on this: ${messageOf(error)}` }),
    );
    if (!this.open.delete(requestId)) return;
    this.note(request.tool_use_id, { isAllowed: permission.behavior === 'allow' });
    this.context.rpc.reply(requestId, permission);
  }

  private async decide(request: ToolRequest, withdrawn: AbortSignal): Promise<Permission> {
    const { name, home, rpc, purpose, listener } = this.context;
    const { tool_name: tool, input } = request;
    if (purpose.isFree(tool)) return { behavior: 'allow', updatedInput: input };
    if (tool === 'AskUserQuestion') {
      const answers = await answersTo(input, (text) => listener.question(text, withdrawn), withdrawn);
      return { behavior: 'allow', updatedInput: { ...input, answers } };
    }
    const cwd = this.calls.get(request.tool_use_id)?.cwd;
    if (cwd === undefined) {
      rpc.lose(gateUnconfirmed(name, "it skipped Legate's hook, so the folder of an action is not known"));
      return { behavior: 'deny', message: 'This tool is not available.' };
    }
    const decision = await listener.request(actionOf(tool, input, { cwd, home }), withdrawn);
    if (!decision.allow) return { behavior: 'deny', message: decision.reason || 'Rejected.' };
    // The input goes back with the allow, so that what runs is what was shown.
    return { behavior: 'allow', updatedInput: input };
  }

  private note(id: string, facts: ToolCall): void {
    this.calls.set(id, { ...this.calls.get(id), ...facts });
  }
}
