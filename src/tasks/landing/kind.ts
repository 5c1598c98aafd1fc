import { FailureError } from '../../core/failure.ts';
import type { Task } from '../../core/task.ts';
import { nextForReview } from '../flow/watch.ts';
import type { TaskKind } from '../kind.ts';
import { failedWith, requeued } from '../settlement.ts';
import { checkersOf } from './checks.ts';
import { runLanding } from './land.ts';
import { afterWork, landModeOf } from './rules.ts';

/** The task's own kind, with the landing that follows its work. */
export function withLanding(kind: TaskKind<Task>, task: Task): TaskKind<Task> {
  const { landing } = task.progress;
  if (!landing) return landModeOf(task) ? { ...kind, run: thenLand(kind) } : kind;
  return {
    ...kind,
    run: (run, services) => runLanding(run, landing, services),
    // Only a repair calls a model, and it answers to the budget itself. It and each check have their own time limits.
    spends: () => false,
    keepsOwnTime: true,
    freesLockWhileBlocked: true,
    isUnderWayElsewhere: undefined,
    countProgress: undefined,
    chooseAgent: undefined,
    textsToSend: (each, store) => [['Its check', checkersOf(each, store).map(({ spec }) => spec), 'use "merge"']],
    recover: requeued,
    settleFailure: (_, error) => failedWith(error),
    next: nextForReview,
  };
}

function thenLand(kind: TaskKind<Task>): TaskKind<Task>['run'] {
  return async (run, services) => {
    const outcome = await kind.run(run, services);
    if (outcome !== 'completed') return outcome;
    run.signal.throwIfAborted();
    const { patch } = afterWork(run.task, services.store);
    if (patch.error) throw new FailureError(patch.error);
    run.update(patch);
    return 'queued';
  };
}
