import { existsSync } from 'node:fs';
import type { Environment } from '../../core/environment.ts';
import { refuseIf } from '../../core/errors.ts';
import { hasChild, type Patch, type Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { Ledger } from '../../sessions/ledger.ts';
import { contributorsTo, countedStepsOf, type TaskReader } from '../../store/steps.ts';
import { lockKeyOf, needsSlot } from '../agent/draft.ts';
import { kindOf } from '../kinds.ts';
import { landRefusal } from '../landing/rules.ts';
import type { Services } from '../services.ts';
import { withTaskLock } from './locking.ts';

/** Runs a task that ended badly once more, on the files as they are. Of a flow, the steps that did not complete. */
export function retryTask(
  task: Task,
  advice: string | undefined,
  env: Environment,
  services: Pick<Services, 'store' | 'ledger' | 'lifecycle' | 'scheduler'>,
): Promise<void> {
  return withTaskLock(task, services, (current) => retry(current, advice, env, services));
}

function retry(
  task: Task,
  advice: string | undefined,
  env: Environment,
  services: Pick<Services, 'store' | 'ledger' | 'lifecycle' | 'scheduler'>,
): void {
  const { store, lifecycle, scheduler, ledger } = services;
  refuseIf(retryRefusal(task, store));
  refuseIf(budgetRefusal(task, ledger), 'limit');
  const steps = unfinishedStepsOf(task, store);
  store.commit(() => {
    for (const step of steps) lifecycle.move(step.id, 'pending', forRetry(step, advice, store));
    scheduler.setEnvironment(task.id, env);
    lifecycle.queue(task.id, forRetry(task, advice, store));
  });
}

/** Its work is done, so a retry only lands it again. */
export function retriesLanding({ kind, status, progress, pullRequest }: Task): boolean {
  return (
    progress.landing !== undefined &&
    hasEnded(status) &&
    (status !== 'completed' || (kind === 'flow' && pullRequest !== undefined))
  );
}

export function retryRefusal(task: Task, store: TaskReader): string | undefined {
  const { id, status, flowId } = task;
  if (task.isRepair) return `Task ${id} is a repair. Retry the task that it worked for, ${flowId}.`;
  if (retriesLanding(task)) return landRefusal(task, task.progress.landing?.mode ?? 'merge', store);
  // The work behind a pull request can be taken further.
  if (!hasEnded(status) || (status === 'completed' && !task.pullRequest?.url)) {
    return `Task ${id} is ${status}. Only a task that ended badly can be retried.`;
  }
  if (flowId && hasEnded(store.tasks.get(flowId).status)) {
    return `Task ${id} is a step of a flow that has ended. Retry the flow, ${flowId}.`;
  }
  return kindOf(task).retryRefusal?.(task, store) ?? lostWorkRefusal(task, store);
}

export function budgetRefusal({ id, status, progress }: Task, ledger: Ledger): string | undefined {
  return status === 'budget_exceeded' && !progress.landing ? ledger.overrun({ taskId: id })?.message : undefined;
}

/** A task that only lacked a key goes on from where it stood, with its conversation and its unsent feedback. */
function forRetry(task: Task, advice: string | undefined, store: TaskReader): Patch {
  if (task.progress.landing) return { ...newAttempt(task, advice), ...placeAtWork(task, store) };
  const goesOn =
    task.error?.kind === 'resume_failed' && advice === undefined && !kindOf(task).isUnderWayElsewhere?.(task);
  return goesOn ? { error: undefined } : newAttempt(task, advice);
}

/** What a landing gave up. */
function placeAtWork(task: Task, store: TaskReader): Pick<Task, 'takesSlot' | 'lockKey'> {
  const takesSlot = task.kind === 'agent' && needsSlot(task, store);
  return { takesSlot, lockKey: hasChild(task) ? lockKeyOf({ ...task, takesSlot }) : undefined };
}

/** Nothing below a flow that completed runs again, not even the losers of its race. */
function unfinishedStepsOf(task: Task, store: TaskReader): Task[] {
  return countedStepsOf(task, store)
    .filter(({ status }) => status !== 'completed')
    .flatMap((step) => [step, ...unfinishedStepsOf(step, store)]);
}

/** A retry builds on what is there. It must not complete over work that has been taken away. */
function lostWorkRefusal(task: Task, store: TaskReader): string | undefined {
  const hasLostWorktree = ({ worktree, progress: { disposal } }: Task) =>
    worktree && disposal && (disposal !== 'undone' || !existsSync(worktree.path));
  const homeless = [task, ...unfinishedStepsOf(task, store)].find(hasLostWorktree);
  if (homeless) return `The worktree of task ${homeless.id} is gone. Start a new task.`;
  const lost = contributorsTo(task, store).find(
    ({ status, progress: { disposal }, findings }) =>
      status === 'completed' && (disposal === 'discarded' || (disposal === 'undone' && findings.fileCount)),
  );
  return (
    lost &&
    `The completed step "${lost.name}" (${lost.id}) was ${lost.progress.disposal}, and a retry would not run it again. Start a new flow.`
  );
}

/** A new conversation and a new count of rounds. */
export function newAttempt(task: Task, advice?: string): Patch {
  const cleared = { sessionId: undefined, machine: undefined, exitCode: undefined, error: undefined };
  const counts = { rounds: 0, retries: 0, verified: false, findings: {} };
  // The progress is of the task's own kind, which the compiler cannot follow through the table of kinds.
  return { ...cleared, ...counts, progress: kindOf(task).keptOnRetry(task, advice) } as Patch;
}
