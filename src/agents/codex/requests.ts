import { type Action, type Decision, subjectOf } from '../../core/action.ts';
import { FailureError } from '../../core/failure.ts';
import { oneLine } from '../../core/text.ts';
import type { AgentListener } from '../agent.ts';
import { gateBreached, incompatible } from '../failures.ts';
import { commandAction, editAction } from './actions.ts';
import { gatedWorkIn } from './gated-work.ts';
import { addToHistory } from './history.ts';
import type { Thread } from './open-thread.ts';
import { ApprovalRequest, type Change, type Item, QuestionRequest, type RequestId } from './protocol.ts';
import { leftRoute, SANDBOX_ENVIRONMENT } from './sandbox-route.ts';
import { hasShell, type Purpose } from './thread-settings.ts';

/** Where there is no shell, the patch tool still cannot be taken away, only refused. */
const NOT_YOURS: Decision = { allow: false, reason: 'You cannot run commands or edit files in this conversation.' };
const SUBJECT_LENGTH = 200;
const FIRST_SIGNAL_CODE = 128;

/** Puts Codex's requests to the listener, and checks that nothing runs without one. */
export class Requests {
  readonly #open = new Map<RequestId, AbortController>();
  readonly #allowedItems = new Set<string>();
  /** Allowed commands that are not yet known to have started, by item. */
  readonly #unstarted = new Map<string, string>();
  /** A request to edit names only its item, which came earlier with the changes. */
  readonly #changes = new Map<string, Change[]>();

  constructor(
    private readonly purpose: Purpose,
    private readonly thread: Thread,
    private readonly listener: AgentListener,
  ) {}

  take(id: RequestId, method: string, params: unknown): boolean {
    switch (method) {
      case 'item/commandExecution/requestApproval': {
        const request = ApprovalRequest.parse(params);
        const { sandbox, name } = this.purpose;
        if (sandbox && request.environmentId !== SANDBOX_ENVIRONMENT) throw new FailureError(leftRoute(name));
        this.#approve(id, request, commandAction(request, this.purpose.cwd));
        return true;
      }
      case 'item/fileChange/requestApproval': {
        const request = ApprovalRequest.parse(params);
        const changes = this.#changes.get(request.itemId);
        if (!changes)
          throw new FailureError(incompatible(this.purpose.name, 'it asks about an edit without showing it.'));
        this.#approve(id, request, editAction(changes, this.purpose.cwd));
        return true;
      }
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
    const work = gatedWorkIn(item, this.thread.ownServer);
    if (work && !this.#allowedItems.has(item.id)) throw new FailureError(gateBreached(this.purpose.name, work));
    // Codex gives an exit code also to a command that it could not start, or killed as it started.
    if (item.exitCode != null && item.exitCode >= 0 && item.exitCode < FIRST_SIGNAL_CODE) this.noteRun(item.id);
  }

  noteRun(itemId: string): void {
    const command = this.#unstarted.get(itemId);
    this.#unstarted.delete(itemId);
    if (command !== undefined) this.listener.event({ type: 'command_ran', command });
  }

  /** Keeps `work` open under `id` until it is done or withdrawn. */
  hold(id: RequestId, work: (withdrawn: AbortSignal) => Promise<void>): void {
    const controller = new AbortController();
    this.#open.set(id, controller);
    const { server } = this.thread;
    work(controller.signal).catch((error) => controller.signal.aborted || server.fail(server.explain(error)));
  }

  withdraw(id: RequestId): void {
    this.#open.get(id)?.abort();
    this.#open.delete(id);
  }

  withdrawAll(): void {
    for (const id of [...this.#open.keys()]) this.withdraw(id);
  }

  #approve(id: RequestId, { threadId, itemId }: ApprovalRequest, action: Action): void {
    this.hold(id, async (withdrawn) => {
      const decision = hasShell(this.purpose) ? await this.listener.request(action, withdrawn) : NOT_YOURS;
      if (withdrawn.aborted) return;
      if (decision.allow && action.kind === 'command') this.#unstarted.set(itemId, action.command);
      if (decision.allow) this.#allowedItems.add(itemId);
      else await this.#giveReason(threadId, action, decision.reason);
      this.#answer(id, { decision: decision.allow ? 'accept' : 'decline' });
    });
  }

  /** A decline carries no text, so the reason goes into the history, where it lands just after the rejection. */
  #giveReason(threadId: string, action: Action, reason: string): Promise<void> {
    const text = `Rejected, and not run: ${oneLine(subjectOf(action), SUBJECT_LENGTH)}\nReason: ${reason}`;
    return addToHistory(this.thread.server, threadId, text);
  }

  #ask(id: RequestId, params: unknown): void {
    const { questions } = QuestionRequest.parse(params);
    const spelled = questions.map(({ question, options }) =>
      [
        question,
        ...(options ?? []).map(({ label, description }) => `- ${label}${description ? `: ${description}` : ''}`),
      ].join('\n'),
    );
    this.hold(id, async (withdrawn) => {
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
