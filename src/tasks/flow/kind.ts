import type { FlowTask } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { allStepsOf, approvalsOf } from '../../store/steps.ts';
import type { FlowArguments } from '../arguments.ts';
import type { TaskKind } from '../kind.ts';
import { ownTexts } from '../missing-keys.ts';
import { requeued, retryIfTransient } from '../settlement.ts';
import { draftFlow } from './drafts.ts';
import { runFlow } from './flow.ts';
import { flowReport } from './report.ts';
export const flowKind = {
  draft: draftFlow,
  run: runFlow,
  report: flowReport,
  spends: () => true,
  keepsOwnTime: false,
  // Once it is routed, its steps hold the text.
  textsToSend: (task, store) => (task.spec.route === 'auto' ? ownTexts(task, store) : []),
  keptOnRetry: ({ progress: { isWorktreeReady } }) => ({ isWorktreeReady }),
  recover: requeued,
  settleFailure: retryIfTransient,
  settings: ({ spec }) => ({ route: spec.route }),

  countProgress({ id }, _, store) {
    const steps = store.tasks.stepsOf(id);
    const done = steps.filter(({ status }) => hasEnded(status)).length;
    return steps.length > 0 ? { basis: 'steps', done, total: steps.length } : undefined;
  },

  next(task, store) {
    if (task.status !== 'blocked' || task.question !== undefined || approvalsOf(task, store).length > 0)
      return undefined;
    const reviewed = allStepsOf(task, store).find(({ status }) => status === 'pending_review');
    return (
      reviewed && `Review the step ${reviewed.id}: task_status shows its diff, and task_control accepts or rejects it.`
    );
  },
} satisfies TaskKind<FlowTask, FlowArguments>;
