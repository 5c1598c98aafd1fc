import type { FlowTask } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { FlowArguments } from '../arguments.ts';
import type { TaskKind } from '../kind.ts';
import { ownTexts } from '../missing-keys.ts';
import { requeued, retryIfTransient } from '../settlement.ts';
import { draftFlow } from './drafts.ts';
import { runFlow } from './flow.ts';
import { flowReport } from './report.ts';
import { nextForReview } from './watch.ts';

export const flowKind = {
  draft: draftFlow,
  run: runFlow,
  report: flowReport,
  next: nextForReview,
  spends: () => true,
  keepsOwnTime: false,
  // Once it is routed, its steps hold the text.
  textsToSend: (task, store) => (task.spec.route === 'auto' ? ownTexts(task, store) : []),
  keptOnRetry: ({ progress: { isWorktreeReady, combination, combined } }, repairAdvice) => ({
    isWorktreeReady,
    combination,
    combined,
    repairAdvice,
  }),
  recover: requeued,
  settleFailure: retryIfTransient,
  settings: ({ spec }) => ({ route: spec.route }),

  countProgress({ id }, _, store) {
    const steps = store.tasks.stepsOf(id);
    const done = steps.filter(({ status }) => hasEnded(status)).length;
    return steps.length > 0 ? { basis: 'steps', done, total: steps.length } : undefined;
  },
} satisfies TaskKind<FlowTask, FlowArguments>;
