import { choiceOf } from '../../core/agent-choice.ts';
import type { ChildProgress } from '../../core/agent-task.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentTask, ChildTask } from '../../core/task.ts';
import { withProgress } from '../../core/task.ts';
import type { CountedProgress } from '../../core/task-summary.ts';
import type { Store } from '../../store/store.ts';
import type { TaskArguments } from '../arguments.ts';
import type { ShownSettings, TaskKind } from '../kind.ts';
import type { NeededText } from '../missing-keys.ts';
import { requeued } from '../settlement.ts';
import { backgroundOf } from './brief.ts';
import { draftAgentTask } from './draft.ts';
import { chooseAgent } from './fallback.ts';
import { runAgentTask } from './loop.ts';
import { agentReport } from './report.ts';
import { settleTrouble } from './trouble.ts';

const KEPT_ON_RETRY: (keyof ChildProgress)[] = [
  'before',
  'after',
  'protectedFiles',
  'isProtectedWhole',
  'awaitsFirstCheck',
  'contested',
  'reviewFeedback',
  'isWorktreeReady',
];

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
  settleFailure: settleTrouble,
  chooseAgent,

  /** One that brings the daemon down each time is given up. A blocked one only waited. */
  recover(task) {
    const daemonDeaths = (task.progress.daemonDeaths ?? 0) + Number(task.status === 'running');
    if (daemonDeaths < LIMITS.daemonDeaths) return requeued(withProgress(task, { daemonDeaths }));
    const message = `The daemon died ${daemonDeaths} times in one round of this task, which may be the cause. Look at its log, then retry it.`;
    return { status: 'failed', patch: { error: { kind: 'interrupted', message }, verified: false } };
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
  return { ...Object.fromEntries(KEPT_ON_RETRY.map((name) => [name, progress[name]])), feedback };
}

export function childSettings(task: ChildTask): ShownSettings {
  const { agent, model } = choiceOf(task);
  const { verify, maxRounds, asksUser } = task.spec;
  return { agent, model, verify, maxRounds, asksUser };
}

/** A first round says little, so until it is over the usual time is the better guide. */
export function countRounds({ spec, rounds }: ChildTask, byTime?: CountedProgress): CountedProgress | undefined {
  const hasRounds = (spec.verify ?? spec.successCriteria) !== undefined;
  return hasRounds && (rounds > 0 || !byTime) ? { basis: 'rounds', done: rounds, total: spec.maxRounds } : byTime;
}
