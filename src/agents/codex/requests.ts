import { type Action, type Decision, subjectOf } from '../../core/action.ts';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { oneLine } from '../../core/text.ts';
import type { AgentListener } from '../agent.ts';
import { incompatible, RpcError } from '../failures.ts';
import { commandAction, editAction, mcpAction } from './actions.ts';
import { GatedWork } from './gated-work.ts';
import { addToHistory } from './history.ts';
import type { Thread } from './open-thread.ts';
import { ownCall, type Search, type ToolOutput } from './own-tools.ts';
import {
  ApprovalRequest,
  type Change,
  Elicitation,
  type Item,
  QuestionRequest,
  type RequestId,
  ToolCall,
} from './protocol.ts';
import { refusalByRules } from './rules.ts';
import { leftRoute, SANDBOX_ENVIRONMENT } from './sandbox-route.ts';
import { hasShell, type Purpose } from './thread-settings.ts';

/** Where there is no shell, the patch tool still cannot be taken away, only refused. */
const NOT_YOURS: Decision = { allow: false, reason: 'You cannot run commands or edit files in this conversation.' };
const SUBJECT_LENGTH = 200;

/** Puts the requests of Codex and its sub-agents to the listener, and checks that nothing runs without one. */
export class Requests {
  readonly work: GatedWork;
  readonly #open = new Map<RequestId, { threadId: string; controller: AbortController }>();
  readonly #runningTools = new Set<Promise<unknown>>();
  /** A request to edit names only its item, which came earlier with the changes. */
  readonly #changes = new Map<string, Change[]>();

  constructor(
    private readonly purpose: Purpose,
    private readonly thread: Thread,
    private readonly listener: AgentListener,
    private readonly search?: Search,
  ) {
    this.work = new GatedWork(purpose, thread.ownServer, listener);
  }

  take(id: RequestId, method: string, params: unknown): boolean {
    const { name, cwd, sandbox } = this.purpose;
    switch (method) {
      case 'item/commandExecution/requestApproval': {
        const request = ApprovalRequest.parse(params);
        if (sandbox && request.environmentId !== SANDBOX_ENVIRONMENT) throw new FailureError(leftRoute(name));
        this.#approve(id, request, commandAction(request, cwd));
        return true;
      }
      case 'item/fileChange/requestApproval': {
        const request = ApprovalRequest.parse(params);
        const changes = this.#changes.get(request.itemId);
        if (!changes) throw new FailureError(incompatible(name, 'it asks about an edit without showing it.'));
        this.#approve(id, request, editAction(changes, cwd));
        return true;
      }
      case 'mcpServer/elicitation/request':
        this.#approveCall(id, params);
        return true;
      case 'item/tool/call':
        this.#runOwnTool(id, params);
        return true;
      case 'item/tool/requestUserInput':
        this.#ask(id, params);
        return true;
      default:
        return false;
    }
  }

  /** Throws if the item ran with no decision. */
  watch(item: Item): void {
    if (item.changes && item.status === 'inProgress') this.#changes.set(item.id, item.changes);
    else this.#changes.delete(item.id);
    this.work.watch(item);
  }

  /** Keeps `work` open under `id` until it is done or withdrawn. */
  hold(id: RequestId, threadId: string, work: (withdrawn: AbortSignal) => Promise<void>): void {
    const controller = new AbortController();
    this.#open.set(id, { threadId, controller });
    const { server } = this.thread;
    work(controller.signal).catch((error) => controller.signal.aborted || server.fail(server.explain(error)));
  }

  withdraw(id: RequestId): void {
    this.#open.get(id)?.controller.abort();
    this.#open.delete(id);
  }

  /** Those of one thread, or of all. */
  withdrawAll(of?: string): void {
    for (const [id, { threadId }] of this.#open) if (threadId === (of ?? threadId)) this.withdraw(id);
  }

  /** A search has a process of its own, which ends when its request is withdrawn. */
  async toolsEnded(): Promise<void> {
    await Promise.allSettled(this.#runningTools);
  }

  async #decide(action: Action, withdrawn: AbortSignal): Promise<Decision> {
    if (!hasShell(this.purpose)) return NOT_YOURS;
    const reason = action.kind === 'command' && refusalByRules(this.thread.forbidden, action, this.purpose);
    return reason ? { allow: false, reason } : this.listener.request(action, withdrawn);
  }

  #approve(id: RequestId, { threadId, itemId }: { threadId: string; itemId?: string }, action: Action): void {
    this.hold(id, threadId, async (withdrawn) => {
      const decision = await this.#decide(action, withdrawn);
      if (withdrawn.aborted) return;
      if (decision.allow) this.work.allow(action, itemId);
      else await this.#giveReason(threadId, rejection(action, decision.reason));
      const verdict = decision.allow ? 'accept' : 'decline';
      this.#answer(id, itemId === undefined ? { action: verdict, content: {} } : { decision: verdict });
    });
  }

  /** A decline carries no text, so the reason goes into the history, where it lands just after the rejection. */
  async #giveReason(threadId: string, text: string): Promise<void> {
    const { server, id: main } = this.thread;
    await addToHistory(server, threadId, text).catch((error: unknown) => {
      if (threadId === main || !(error instanceof RpcError)) throw error;
      // The newer kind of sub-agent takes messages only from other agents.
      return addToHistory(server, main, `One of your sub-agents was not told why. Pass it on if that helps.\n${text}`);
    });
  }

  /** Codex asks about an MCP call with the request that a server uses for a form, and forms are declined. */
  #approveCall(id: RequestId, params: unknown): void {
    const { threadId, serverName, _meta: meta } = Elicitation.parse(params);
    const { name, cwd } = this.purpose;
    if (meta?.codex_approval_kind !== 'mcp_tool_call') this.#answer(id, { action: 'decline' });
    else if (meta.tool_name)
      this.#approve(id, { threadId }, mcpAction(serverName, meta.tool_name, meta.tool_params, cwd));
    else throw new FailureError(incompatible(name, 'it asks about an MCP call without naming the tool.'));
  }

  #runOwnTool(id: RequestId, params: unknown): void {
    const { threadId, tool, arguments: input } = ToolCall.parse(params);
    const call = ownCall(tool, input, this.purpose, this.search);
    const reply = (success: boolean, output: ToolOutput) => this.#answer(id, { success, contentItems: [output] });
    const refuse = (text: string) => reply(false, { type: 'inputText', text });
    this.hold(id, threadId, async (withdrawn) => {
      if (!call) return refuse(`${tool} is switched off, or its argument is missing.`);
      const decision = await this.#decide(call.action, withdrawn);
      if (withdrawn.aborted) return;
      if (!decision.allow) return refuse(rejection(call.action, decision.reason));
      const running = call
        .run(withdrawn, (event) => this.listener.event(event))
        .then(
          (output) => reply(true, output),
          (error) => refuse(messageOf(error)),
        );
      this.#runningTools.add(running);
      await running;
      this.#runningTools.delete(running);
    });
  }

  #ask(id: RequestId, params: unknown): void {
    const { threadId, questions } = QuestionRequest.parse(params);
    const spelled = questions.map(({ question, options }) =>
      [
        question,
        ...(options ?? []).map(({ label, description }) => `- ${label}${description ? `: ${description}` : ''}`),
      ].join('\n'),
    );
    this.hold(id, threadId, async (withdrawn) => {
      const answer = await this.listener.question(spelled.join('\n\n'), withdrawn);
      if (withdrawn.aborted) return;
      this.#answer(id, { answers: Object.fromEntries(questions.map((asked) => [asked.id, { answers: [answer] }])) });
    });
  }

  #answer(id: RequestId, result: object): void {
    this.#open.delete(id);
    this.thread.server.answer(id, result);
  }
}

function rejection(action: Action, reason: string): string {
  return `Rejected, and not run: ${oneLine(subjectOf(action), SUBJECT_LENGTH)}\nReason: ${reason}`;
}
