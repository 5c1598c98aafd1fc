import { lstatSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Action } from '../../core/action.ts';
import { messageOf } from '../../core/errors.ts';
import { oneLine } from '../../core/text.ts';
import type { AgentListener } from '../agent.ts';
import { gateBreached } from '../failures.ts';
import { actionOf } from './actions.ts';
import { gateUnconfirmed } from './failures.ts';
import { type Block, HookCall, type TaskNews, ToolRequest, type ToolResults } from './protocol.ts';
import type { Purpose } from './purpose.ts';
import { answersTo } from './questions.ts';
import type { ClaudeRpc } from './rpc.ts';

export interface ProcessContext {
  name: string;
  /** Of the conversation. */
  id: string;
  cwd: string;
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
  /** The command that was allowed, if its result will show whether it has run. */
  command?: string;
}

type Permission = { behavior: 'allow'; updatedInput: object } | { behavior: 'deny'; message: string };

const ASK = { hookSpecificOutput: { hookEventName: 'PreToolUse', permissionDecision: 'ask' } };

const NO_WORKTREES = 'A sub-agent cannot have a worktree or a machine of its own here. Start it without "isolation".';

/** Follows each tool call from the model's request to its result, and sees that none runs without a decision. */
export class ToolCalls {
  private readonly calls = new Map<string, ToolCall>();
  private readonly open = new Map<string, AbortController>();
  /** Allowed commands whose result may come before they have started, by the id of the call. */
  private readonly backgroundCommands = new Map<string, string>();
  private readonly subAgents = new Set<string>();

  constructor(private readonly context: ProcessContext) {}

  announce({ id, name, input }: Block): void {
    if (id) this.note(id, { tool: name, summary: `${name} ${oneLine(JSON.stringify(input ?? {}), 500)}` });
  }

  /** True if it asks for a decision. */
  handle(requestId: string, request: unknown): boolean {
    const { rpc } = this.context;
    const hook = HookCall.safeParse(request).data;
    if (hook?.callback_id === 'worktree') {
      rpc.refuse(requestId, NO_WORKTREES);
      return false;
    }
    if (hook?.input.tool_use_id) {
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

  followTask({ subtype, task_id, task_type, tool_use_id: id = '', status }: TaskNews): void {
    if (task_type === 'local_agent') this.subAgents.add(task_id);
    const command = this.backgroundCommands.get(id);
    if (subtype === 'task_started' || command === undefined) return;
    this.backgroundCommands.delete(id);
    // One that was stopped may not have begun.
    if (status === 'completed' || status === 'failed') this.context.listener.event({ type: 'command_ran', command });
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
      if (call?.command !== undefined) this.conclude(id, call.command, text, is_error);
      if (call?.isAllowed) listener.event({ type: 'output', text });
      else if (hasRun && !purpose.isFree(call?.tool ?? '')) rpc.lose(gateBreached(name, call?.summary ?? text));
    }
  }

  private conclude(id: string, command: string, text: string, isError = false): void {
    // A timeout or an interrupt can come before the command has begun. Both leave the code of a signal.
    const code = isError ? Number(/^Exit code (\d+)/.exec(text)?.[1]) : 0;
    const mayNotHaveBegun = /moved to the background|was (interrupted|aborted|manually backgrounded)|timed out/i.test(
      text,
    );
    if (!isError && mayNotHaveBegun) this.backgroundCommands.set(id, command);
    else if (code < 128 && !mayNotHaveBegun) this.context.listener.event({ type: 'command_ran', command });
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
    const { tool_name: tool, tool_use_id: id, input } = request;
    // The input goes back with the allow, so that what runs is what was shown.
    const allow: Permission = { behavior: 'allow', updatedInput: input };
    if (tool === 'Agent' && input.isolation) return { behavior: 'deny', message: NO_WORKTREES };
    // The same tool can write to the user's other sessions.
    if (purpose.isFree(tool) || (tool === 'SendMessage' && this.subAgents.has(String(input.to)))) return allow;
    if (tool === 'AskUserQuestion') {
      const answers = await answersTo(input, (text) => listener.question(text, withdrawn), withdrawn);
      return { behavior: 'allow', updatedInput: { ...input, answers } };
    }
    // Claude Code's own sandbox asks for a running command, so no hook comes first.
    const cwd = tool === 'SandboxNetworkAccess' ? this.context.cwd : this.calls.get(id)?.cwd;
    if (cwd === undefined) {
      rpc.lose(gateUnconfirmed(name, "it skipped Legate's hook, so the folder of an action is not known"));
      return { behavior: 'deny', message: 'This tool is not available.' };
    }
    const action = actionOf(tool, input, { cwd, home });
    if (readsOwnOutput(action, this.context.id)) return allow;
    const decision = await listener.request(action, withdrawn);
    if (!decision.allow) return { behavior: 'deny', message: decision.reason || 'Rejected.' };
    if (action.kind !== 'command') return allow;
    if (tool === 'Monitor' || input.run_in_background) this.backgroundCommands.set(id, action.command);
    else this.note(id, { command: action.command });
    return allow;
  }

  private note(id: string, facts: ToolCall): void {
    this.calls.set(id, { ...this.calls.get(id), ...facts });
  }
}

/** Claude Code keeps what an allowed command printed in the background, or at length, in files outside the workspace. */
function readsOwnOutput(action: Action, conversationId: string): boolean {
  const [path] = action.kind === 'read' && action.tool === 'Read' ? action.paths : [];
  try {
    // A command could have put a link there.
    const stats = path ? lstatSync(path) : undefined;
    if (!path || !stats?.isFile() || stats.nlink > 1) return false;
    const folder = realpathSync(dirname(path));
    return ['tasks', 'tool-results'].some((name) => folder.endsWith(join('/', conversationId, name)));
  } catch {
    return false;
  }
}
