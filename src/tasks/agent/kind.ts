import type { ChildProgress } from '../../core/agent-task.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentTask, ChildTask } from '../../core/task.ts';
import { withProgress } from '../../core/task.ts';
import type { CountedProgress } from '../../core/task-summary.ts';
import type { Store } from '../../store/store.ts';
import type { TaskArguments } from '../arguments.ts';
import type { ShownSettings, TaskKind } from '../kind.ts';
import type { NeededText } from '../missing-keys.ts';
import { requeued, retryIfTransient } from '../settlement.ts';
import { backgroundOf } from './brief.ts';
import { draftAgentTask } from './draft.ts';
import { runAgentTask } from './loop.ts';
import { agentReport } from './report.ts';
export const agentKind = {
  draft: draftAgentTask,
  run: runAgentTask,
  report: agentReport,
  next: () => undefined,
  spends: () => true,
  keepsOwnTime: false,
  textsToSend: textsForChild,
  keptOnRetry: keptByChildTask,
  settings: childSettings,
  countProgress: countRounds,

  /** One that brings the daemon down each time is given up. A blocked one only waited. */
  recover(task) {
    const daemonDeaths = (task.progress.daemonDeaths ?? 0) + Number(task.status === 'running');
    if (daemonDeaths < LIMITS.daemonDeaths) return requeued(withProgress(task, { daemonDeaths }));
    const message = `The daemon died ${daemonDeaths} times in one round of this task, which may be the cause. Look at its log, then retry it.`;
    return { status: 'failed', patch: { error: { kind: 'interrupted', message }, verified: false } };
  },

  settleFailure(task, error, limits) {
    const pauses = task.progress.rateLimitPauses ?? 0;
    if (error.kind !== 'rate_limit' || pauses >= LIMITS.rateLimitPauses) return retryIfTransient(task, error, limits);
    const wanted = error.retryAfterSeconds ?? limits.rate_limit_pause_seconds * 2 ** Math.min(pauses, 4);
    const seconds = Math.min(Math.max(wanted, limits.retry_backoff_seconds), LIMITS.maxTimeoutSeconds);
    const message = `Paused for ${Math.ceil(seconds)} s, then it goes on by itself: ${error.message}`;
    const paused = withProgress(task, { rateLimitPauses: pauses + 1 });
    return { ...requeued(paused, { error: { ...error, message } }), pause: { agent: task.spec.agent, seconds } };
  },
} satisfies TaskKind<AgentTask, TaskArguments>;

export function textsForChild(task: ChildTask, store: Store): NeededText[] {
  const { id, spec, progress, sessionId } = task;
  const undelivered = sessionId && store.sessions.find(sessionId)?.undelivered;
  return [
    ['Its text', [store.tasks.textsOf(id).prompt, spec, progress.reviewFeedback], 'start it anew'],
    ['The shared context', [...store.board.context()], 'delete that entry with pool and retry'],
    ['The result of a task before it', backgroundOf(task, store), 'start it anew'],
    ['Its next message to the child', [progress, undelivered], 'retry it with a new message'],
  ];
}

/** The baseline stays, so that the report and undo cover all attempts. */
export function keptByChildTask({ progress }: ChildTask, feedback: string | undefined): ChildProgress {
  const {
    before,
    after,
    protectedFiles,
    isProtectedWhole,
    awaitsFirstCheck,
    contested,
    reviewFeedback,
    isWorktreeReady,
  } = progress;
  return {
    before,
    after,
    protectedFiles,
    isProtectedWhole,
    awaitsFirstCheck,
    contested,
    reviewFeedback,
    isWorktreeReady,
    feedback,
  };
}

export function childSettings({ spec: { agent, model, verify, maxRounds, asksUser } }: ChildTask): ShownSettings {
  return { agent, model, verify, maxRounds, asksUser };
}

/** A first round says little, so until it is over the usual time is the better guide. */
export function countRounds({ spec, rounds }: ChildTask, byTime?: CountedProgress): CountedProgress | undefined {
  const hasRounds = (spec.verify ?? spec.successCriteria) !== undefined;
  return hasRounds && (rounds > 0 || !byTime) ? { basis: 'rounds', done: rounds, total: spec.maxRounds } : byTime;
}
