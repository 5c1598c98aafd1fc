import { setTimeout as sleep } from 'node:timers/promises';
import type { RequestPermissionRequest, RequestPermissionResponse, ToolCallUpdate } from '@agentclientprotocol/sdk';
import { type Action, type Decision, subjectOf } from '../../core/action.ts';
import { oneLine } from '../../core/text.ts';
import type { AgentListener } from '../agent.ts';
import { gateBreached } from '../failures.ts';
import { actionOf, type Call, textOf } from './actions.ts';
import type { Profile, Purpose } from './profile.ts';
import { NO_ANSWER } from './rpc.ts';

interface ToolCall {
  /** All updates so far, merged: a request often leaves out what an update said. */
  fields: Call;
  state: 'unasked' | 'held' | 'allowed' | 'refused' | 'over';
  /** Aborted when the agent reports it in progress, and when it reports its end. */
  started: AbortController;
  ended: AbortController;
  /** A rejection that the agent is expected to quote to the model. */
  notice?: string;
  /** What was put to the gate. */
  action?: Action;
}

const NEEDS_DECISION = new Set<ToolCallUpdate['kind']>(['execute', 'edit', 'delete', 'move', 'fetch']);
const ARGUMENTS_WAIT_MS = 10_000;
const SUBJECT_LENGTH = 300;

/** A session's tool calls: puts requests to the gate, and notices a call that went around it. */
export class ToolCalls {
  /** Rejections whose reason the model has yet to hear. */
  readonly untold: string[] = [];
  private readonly calls = new Map<string, ToolCall>();

  constructor(
    private readonly session: { profile: Profile; purpose: Purpose },
    private readonly listener: Pick<AgentListener, 'request' | 'event'>,
  ) {}

  begin(update: ToolCallUpdate): void {
    const call = this.open(update.toolCallId);
    call.fields.firstTitle ??= update.title ?? undefined;
    this.update(update);
  }

  update(update: ToolCallUpdate): void {
    const call = this.calls.get(update.toolCallId) ?? this.open(update.toolCallId);
    if (call.state === 'over') return;
    call.fields = merge(call.fields, update);
    if (update.status === 'in_progress') call.started.abort();
    if (update.status !== 'completed' && update.status !== 'failed') return;

    const output = textOf(update);
    if (call.notice && !output.includes(JSON.stringify(call.notice))) this.untold.push(call.notice);
    if (call.state === 'allowed') {
      if (output) this.listener.event({ type: 'output', text: output });
      if (call.action?.kind === 'command' && this.session.profile.hasRun?.(update)) {
        this.listener.event({ type: 'command_ran', command: call.action.command });
      }
    } else if (update.status === 'completed') {
      this.ranUndecided(call);
    }
    call.state = 'over';
    call.action = undefined;
    call.fields = { toolCallId: update.toolCallId };
    call.ended.abort();
  }

  async decide(
    { toolCall, options }: RequestPermissionRequest,
    stops: AbortSignal[],
  ): Promise<RequestPermissionResponse> {
    const { profile, purpose } = this.session;
    const call = this.open(toolCall.toolCallId);
    const withdrawn = AbortSignal.any([...stops, call.ended.signal]);
    call.state = 'held';
    const isKnown = !profile.asksEarly || (await this.hasStarted(call, withdrawn));
    call.fields = { ...merge(call.fields, toolCall), askedTitle: toolCall.title ?? undefined };
    const action = isKnown
      ? actionOf(this.normalized(call), purpose.cwd)
      : actionOf({ ...toolCall, kind: 'other' }, purpose.cwd);
    call.action = action;
    const reason = profile.objection?.(call.fields, purpose);
    const decision: Decision | undefined = reason ? { allow: false, reason } : await this.ask(action, withdrawn);

    // Never "always": the agent would then stop asking.
    let optionId = options.find(({ kind }) => kind === (decision?.allow ? 'allow_once' : 'reject_once'))?.optionId;
    if (!call.ended.signal.aborted) call.state = decision?.allow && optionId ? 'allowed' : 'refused';
    if (decision && !decision.allow) {
      const notice = `This was rejected and did not run: ${oneLine(subjectOf(action), SUBJECT_LENGTH)}\nReason: ${decision.reason}`;
      if (profile.quotesUnknownOption?.(call.fields)) optionId = call.notice = notice;
      else this.untold.push(notice);
    }
    return decision && optionId ? { outcome: { outcome: 'selected', optionId } } : NO_ANSWER;
  }

  /** Some model servers use an id again once its call is over. */
  private open(toolCallId: string): ToolCall {
    const known = this.calls.get(toolCallId);
    if (known && known.state !== 'over') return known;
    const call: ToolCall = {
      fields: { toolCallId },
      state: 'unasked',
      started: new AbortController(),
      ended: new AbortController(),
    };
    this.calls.set(toolCallId, call);
    return call;
  }

  private async hasStarted({ started }: ToolCall, withdrawn: AbortSignal): Promise<boolean> {
    await sleep(ARGUMENTS_WAIT_MS, undefined, { signal: AbortSignal.any([started.signal, withdrawn]) }).catch(() => {});
    return started.signal.aborted;
  }

  /** Undefined once the request is withdrawn, even if an answer came. */
  private async ask(action: Action, withdrawn: AbortSignal): Promise<Decision | undefined> {
    if (withdrawn.aborted) return undefined;
    const dropped = new AbortController();
    const drop = () => dropped.abort();
    withdrawn.addEventListener('abort', drop);
    const decision = await new Promise<Decision | undefined>((resolve, reject) => {
      dropped.signal.addEventListener('abort', () => resolve(undefined));
      this.listener.request(action, dropped.signal).then(resolve, reject);
    }).finally(() => withdrawn.removeEventListener('abort', drop));
    return withdrawn.aborted ? undefined : decision;
  }

  private ranUndecided(call: ToolCall): void {
    const { name, cwd, onlyTools } = this.session.purpose;
    const fields = this.normalized(call);
    const action = actionOf(fields, cwd);
    if (call.state !== 'unasked' || fields.named || NEEDS_DECISION.has(fields.kind)) {
      this.listener.event({ type: 'failed', failure: gateBreached(name, subjectOf(action)) });
    } else if (fields.kind !== 'think' && !onlyTools) {
      this.listener.event({ type: 'unasked_read', action });
    }
  }

  private normalized({ fields }: ToolCall): Call {
    const { profile, purpose } = this.session;
    return profile.normalize?.(fields, purpose) ?? fields;
  }
}

function merge(before: Call, update: ToolCallUpdate): Call {
  const given = Object.entries(update).filter(
    ([, value]) => value != null && !(Array.isArray(value) && value.length === 0),
  );
  return { ...before, ...Object.fromEntries(given), rawInput: Object.assign({}, before.rawInput, update.rawInput) };
}
