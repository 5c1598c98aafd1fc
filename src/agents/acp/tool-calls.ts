import type { RequestPermissionRequest, RequestPermissionResponse, ToolCallUpdate } from '@agentclientprotocol/sdk';
import { type Action, type Decision, subjectOf } from '../../core/action.ts';
import { oneLine } from '../../core/text.ts';
import type { Listener } from '../agent.ts';
import { gateBreached } from '../failures.ts';
import { actionOf, textOf } from './actions.ts';
import { NO_ANSWER } from './link.ts';
import type { Profile, Purpose } from './profile.ts';

interface Owner extends Pick<Listener, 'request' | 'event'> {
  /** Takes what the model has to be told about a rejection. */
  rejected(notice: string): void;
}

interface Call {
  /** All updates so far, merged: a request often leaves out what an earlier update said. */
  fields: ToolCallUpdate;
  state: 'unasked' | 'held' | 'allowed' | 'refused' | 'over';
}

const NEEDS_DECISION = new Set<ToolCallUpdate['kind']>(['execute', 'edit', 'delete', 'move', 'fetch']);

/** The tool calls of one prompt: puts requests to the gate, and notices a call that went around it. */
export class ToolCalls {
  private readonly calls = new Map<string, Call>();

  constructor(
    private readonly session: { profile: Profile; purpose: Purpose },
    private readonly owner: Owner,
  ) {}

  isBusy(): boolean {
    return [...this.calls.values()].some(({ state }) => state === 'held' || state === 'allowed');
  }

  async decide(request: RequestPermissionRequest, withdrawn: AbortSignal): Promise<RequestPermissionResponse> {
    const call = this.merge(request.toolCall);
    const action = this.actionOf(call);
    call.state = 'held';
    const decision = await this.ask(action, withdrawn);
    // Never "always": the agent would then stop asking.
    const option = request.options.find(({ kind }) => kind === (decision?.allow ? 'allow_once' : 'reject_once'));
    call.state = decision?.allow && option ? 'allowed' : 'refused';
    if (decision && !decision.allow) {
      this.owner.rejected(
        `This was rejected and did not run: ${oneLine(subjectOf(action), 300)}\nReason: ${decision.reason}`,
      );
    }
    return decision && option ? { outcome: { outcome: 'selected', optionId: option.optionId } } : NO_ANSWER;
  }

  update(update: ToolCallUpdate): void {
    const call = this.merge(update);
    const { state } = call;
    if (state === 'over' || (update.status !== 'completed' && update.status !== 'failed')) return;
    const action = this.actionOf(call);
    call.state = 'over';
    call.fields = { toolCallId: update.toolCallId, kind: call.fields.kind };
    if (state === 'allowed') {
      const text = textOf(update);
      if (text) this.owner.event({ type: 'output', text });
    } else if (update.status === 'completed') {
      const isBreach = state !== 'unasked' || NEEDS_DECISION.has(call.fields.kind);
      const failure = gateBreached(this.session.purpose.name, subjectOf(action));
      this.owner.event(isBreach ? { type: 'failed', failure } : { type: 'unasked_read', action });
    }
  }

  /** Undefined once the request is withdrawn, even if an answer came. */
  private async ask(action: Action, withdrawn: AbortSignal): Promise<Decision | undefined> {
    if (withdrawn.aborted) return undefined;
    const dropped = new Promise<undefined>((resolve) => withdrawn.addEventListener('abort', () => resolve(undefined)));
    const decision = await Promise.race([this.owner.request(action, withdrawn), dropped]);
    return withdrawn.aborted ? undefined : decision;
  }

  private merge(update: ToolCallUpdate): Call {
    const call = this.calls.get(update.toolCallId) ?? { fields: update, state: 'unasked' };
    const given = Object.fromEntries(Object.entries(update).filter(([, value]) => value != null));
    const rawInput = Object.assign({}, call.fields.rawInput, update.rawInput);
    call.fields = { ...call.fields, ...given, rawInput };
    this.calls.set(update.toolCallId, call);
    return call;
  }

  private actionOf({ fields }: Call): Action {
    const { profile, purpose } = this.session;
    return actionOf(profile.normalize?.(fields) ?? fields, purpose.cwd);
  }
}
