import type { Config } from '../../config/schema.ts';
import { choiceOf, labelOf } from '../../core/agent-choice.ts';
import { formatDuration } from '../../core/duration.ts';
import type { Failure, FailureKind } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { describePause, type Pause } from '../../core/pause.ts';
import { type AgentTask, withProgress } from '../../core/task.ts';
import { failedWith, requeued, retryIfTransient, type Settlement, type Surroundings } from '../settlement.ts';
import { choicesFor, handTo } from './fallback.ts';

/** With these a fallback is of no use, though the agents before and after it may be. */
const UNFIT: FailureKind[] = [
  'not_installed',
  'not_logged_in',
  'auth_rejected',
  'model_error',
  'incompatible',
  'gate_unconfirmed',
  'sandbox_unavailable',
];

/** What becomes of an agent's task after a failure. Trouble at the model server costs it no round and no retry. */
export function settleTrouble(
  task: AgentTask,
  error: Failure,
  limits: Config['limits'],
  where: Surroundings,
): Settlement {
  const { reviewer } = where.config.orDefault();
  // After the child's turn only the judge calls a model, and it may be another than the child's.
  const isJudges = task.progress.awaitsCheck && (reviewer.agent ?? reviewer.model) !== undefined;
  const agent = isJudges ? undefined : labelOf(choiceOf(task));
  if (error.kind === 'rate_limit') return waitOutLimit(task, error, agent, limits);
  if (error.kind === 'model_unavailable') return waitOutOutage(task, error, agent, limits);
  const isLegatesChoice = agent !== labelOf(task.spec) || task.spec.isRouted;
  const isUnfit = isLegatesChoice && !task.progress.awaitsCheck && UNFIT.includes(error.kind);
  const passedOn = agent && (error.kind === 'out_of_credit' || isUnfit) && passOn(task, error, agent, where);
  return passedOn || retryIfTransient(task, error, limits);
}

/** A limit is the account's, so it holds every task of that agent and model. */
function waitOutLimit(task: AgentTask, error: Failure, agent: string | undefined, limits: Config['limits']) {
  const pauses = task.progress.rateLimitPauses ?? 0;
  if (pauses >= LIMITS.rateLimitPauses) return failedWith(error);
  const wanted = error.retryAfterSeconds ?? limits.rate_limit_pause_seconds * 2 ** Math.min(pauses, 4);
  const seconds = Math.min(Math.max(wanted, limits.retry_backoff_seconds), LIMITS.maxTimeoutSeconds);
  const held = agent ? { agent } : { taskId: task.id };
  return paused(withProgress(task, { rateLimitPauses: pauses + 1 }), error, seconds, held, pauses);
}

/** A server may fail on one request only, so an outage holds only the task that met it. */
function waitOutOutage(task: AgentTask, error: Failure, agent: string | undefined, limits: Config['limits']) {
  const { outputTokens } = task.usage;
  const last = task.progress.outage;
  // Tokens since the last pause mean that the server was back in between.
  const { inARow, waitedSeconds } = last?.outputTokens === outputTokens ? last : { inARow: 0, waitedSeconds: 0 };
  const inAll = last?.inAll ?? 0;
  if (waitedSeconds >= limits.outage_seconds || inAll >= LIMITS.outagePauses) {
    const message = `Given up after ${inAll} pauses, of which the last ${inARow} added up to ${formatDuration(waitedSeconds * 1000)} (limits.outage_seconds). ${error.message}`;
    return failedWith({ ...error, message });
  }
  const backoff = Math.min(limits.retry_backoff_seconds * 2 ** inARow, LIMITS.outagePauseSeconds);
  const seconds = Math.min(Math.max(backoff, error.retryAfterSeconds ?? 0), limits.outage_seconds);
  const outage = { inAll: inAll + 1, inARow: inARow + 1, waitedSeconds: waitedSeconds + seconds, outputTokens };
  return paused(withProgress(task, { outage }), error, seconds, { agent, taskId: task.id }, inARow);
}

function paused(
  task: AgentTask,
  error: Failure,
  seconds: number,
  held: Pick<Pause, 'agent' | 'taskId'>,
  earlierPauses: number,
): Settlement {
  const until = Date.now() + seconds * 1000;
  const isLong = seconds >= LIMITS.longPauseSeconds || earlierPauses >= LIMITS.shortPauses;
  const message = describePause({ until: new Date(until).toISOString(), reason: error.message });
  const pause = { ...held, until, reason: error.message, isLong };
  return { ...requeued(task, { error: { ...error, message } }), pause };
}

/** The next agent may be paused. Then the task waits for it, and does not fail. */
function passOn(task: AgentTask, error: Failure, agent: string, where: Surroundings): Settlement | undefined {
  const ruledOut = [...(task.progress.ruledOut ?? []), agent];
  const [next] = choicesFor(withProgress(task, { ruledOut }), where);
  if (!next) return undefined;
  handTo(task, next, error.message, where);
  return requeued(where.store.tasks.advance(task.id, { ruledOut }));
}
