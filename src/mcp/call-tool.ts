import { CallToolRequestParamsSchema, type Result } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { parseJson } from '../agents/json-lines.ts';
import type { Client } from '../client/client.ts';
import { coerce, isFields } from '../core/coerce.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { oneLine } from '../core/text.ts';
import { nearest } from '../core/validate.ts';
import { OPERATIONS, type ToolName } from '../operations/contract/index.ts';
import { waitSeconds } from '../operations/contract/operation.ts';
import { inputRequestsFor, type UserAsker } from './ask-user.ts';
import { withOwnIds } from './host-task-id.ts';
import { CARRY_ON, type HostTasks } from './host-tasks.ts';
import { type Hearing, planWait, takesTasks } from './hosts.ts';
import { type Peer, paramsAs, toolError, toolResult } from './protocol.ts';
import {
  idOf,
  isAtWork,
  isReply,
  isUnderWay,
  look,
  type Reply,
  type Wait,
  waitFor,
  waitSchema,
  withNext,
  workIn,
} from './waits.ts';
import { type CodexWaker, END_TURN } from './wake-codex.ts';

export interface Door {
  client: Client;
  asker: UserAsker;
  hostTasks: HostTasks;
  waker: CodexWaker;
  offered: ToolName[];
  instructions: string;
  /** A child that ends its turn is done, so it has to wait in its calls. */
  isForChild: boolean;
}

interface Call extends Door {
  peer: Peer;
  signal: AbortSignal;
  secondsLeft(): number;
}

const READ_WARNINGS =
  'Read the warnings. To let it go on, call task_status once with this task_id: you are then notified.';

export const callParams = CallToolRequestParamsSchema.extend({
  inputResponses: z.record(z.string(), z.unknown()).optional(),
  requestState: z.string().optional(),
});
type Params = z.output<typeof callParams>;

/** What a call that comes back with a filled-in form needs, so as not to do its work again. It grants nothing. */
const formState = z.object({ wait: waitSchema, approvalId: z.string(), forms: z.int() });

export async function callTool(params: Params, peer: Peer, signal: AbortSignal, door: Door): Promise<Result> {
  const state = params.requestState === undefined ? undefined : paramsAs(formState, parseJson(params.requestState));
  try {
    const name = toolNamed(params.name, door.offered);
    // The daemon does the same, but the wait has to read them too.
    const coerced = coerce(OPERATIONS[name].input, params.arguments);
    const input = isFields(coerced) ? withOwnIds(coerced) : {};
    const thread = door.isForChild ? undefined : door.waker.threadOf(params._meta);
    const hearing: Hearing = !door.isForChild && takesTasks(peer) ? 'task' : thread ? 'message' : 'call';
    const plan = planWait(name, input, peer, hearing);
    const deadline = performance.now() + (plan.seconds ?? LIMITS.waitSeconds) * 1000;
    const call = { ...door, peer, signal, secondsLeft: () => Math.max(0, deadline - performance.now()) / 1000 };

    const first = state
      ? await goOnAfter(state, params, call)
      : await door.client.callUnchecked(name, withWait(input, plan.seconds), signal);
    if (!isReply(first, input)) return toolResult(first);
    const wait = state?.wait ?? waitFor(first, input);
    const reply = peer.showsForms && !peer.isModern ? await askInDialogs(first, wait, call) : first;
    if (thread) door.waker.track(reply, thread);
    if (!isUnderWay(reply, wait)) return (await askInResult(reply, wait, state?.forms ?? 0, call)) ?? toolResult(reply);
    if (thread) return toolResult(withNext(reply, END_TURN));
    return hearing === 'task' ? handOver(name, reply, wait, plan.mayBecomeTask, door) : toolResult(reply);
  } catch (error) {
    return toolError(error);
  }
}

function toolNamed(typed: string, offered: ToolName[]): ToolName {
  const name = offered.find((known) => known === typed);
  if (name) return name;
  throw new LegateError('invalid', `Unknown tool "${oneLine(typed, 40)}". Did you mean "${nearest(typed, offered)}"?`);
}

/** A wait that the caller got wrong is left as it is, for the daemon to refuse. */
function withWait(input: Record<string, unknown>, seconds: number | undefined) {
  return seconds !== undefined && waitSeconds.safeParse(input.wait_seconds).success
    ? { ...input, wait_seconds: seconds }
    : input;
}

/** Leaves the rest of the wait to the host, as an MCP task. */
function handOver(name: ToolName, reply: Reply, asked: Wait, mayBecomeTask: boolean, { hostTasks }: Door): Result {
  const work = workIn(reply);
  const [only] = work;
  const wait: Wait = only && !asked.until ? { ...asked, ids: [idOf(only)] } : asked;
  if (hostTasks.covers(work.filter(isAtWork).map(idOf))) return toolResult(withNext(reply, CARRY_ON));
  if (!mayBecomeTask) return toolResult(reply);
  const ownsWork = OPERATIONS[name].effect !== 'reads';
  // Claude Code shows its model nothing of an MCP task before the end, and a warning is of use only now.
  if (ownsWork && 'warnings' in reply && reply.warnings) return toolResult(withNext(reply, READ_WARNINGS));
  return hostTasks.create(wait, ownsWork, 'notice' in reply ? reply.notice : undefined);
}

/** Goes on for as long as the user answers in time. An approval that they leave stays pending in the reply. */
async function askInDialogs(first: Reply, wait: Wait, { asker, client, signal, secondsLeft }: Call): Promise<Reply> {
  for (let reply = first; ; reply = await look(wait, secondsLeft(), client, signal)) {
    const timeUp = AbortSignal.any([signal, AbortSignal.timeout(Math.ceil(secondsLeft() * 1000))]);
    const gaveUp = new Promise<false>((resolve) => timeUp.addEventListener('abort', () => resolve(false)));
    if (!(await Promise.race([asker.ask(reply, wait), gaveUp]))) return reply;
  }
}

/** Clients give up on a call that asks too often. The next call asks again. */
async function askInResult(reply: Reply, wait: Wait, forms: number, { peer, asker }: Call) {
  if (!peer.isModern || !peer.showsForms || forms >= LIMITS.formsPerCall) return undefined;
  const form = await asker.formFor(reply, wait);
  if (!form) return undefined;
  const requestState = JSON.stringify({ wait, approvalId: form.approvalId, forms: forms + 1 });
  return { resultType: 'input_required', inputRequests: inputRequestsFor(form), requestState };
}

async function goOnAfter({ wait, approvalId }: z.output<typeof formState>, { inputResponses }: Params, call: Call) {
  const answer = inputResponses?.[approvalId];
  if (answer !== undefined) await call.asker.take(approvalId, answer);
  return look(wait, call.secondsLeft(), call.client, call.signal);
}
