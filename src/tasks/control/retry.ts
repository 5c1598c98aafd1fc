import { existsSync } from 'node:fs';
import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import type { Patch, Task } from '../../core/task.ts';
import { canMove, hasEnded } from '../../core/task-status.ts';
import { contributorsTo, countedStepsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { kindOf } from '../kinds.ts';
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
  if (!hasEnded(task.status) || !canMove(task.status, 'queued')) {
    throw new LegateError(
      'wrong_state',
      `Task ${task.id} is ${task.status}. Only a task that ended badly can be retried.`,
    );
  }
  const steps = unfinishedStepsOf(task, store);
  if (task.flowId && hasEnded(store.tasks.get(task.flowId).status)) {
    throw new LegateError(
      'wrong_state',
      `Task ${task.id} is a step of a flow that has ended. Retry the flow, ${task.flowId}.`,
    );
  }
  requireEarlierWork(task, steps, store);
  const overrun = task.status === 'budget_exceeded' && ledger.overrun({ taskId: task.id });
  if (overrun) throw new LegateError('limit', overrun.message);
  store.commit(() => {
    for (const step of steps) lifecycle.move(step.id, 'pending', forRetry(step, advice));
    scheduler.setEnvironment(task.id, env);
    lifecycle.queue(task.id, forRetry(task, advice));
  });
}

/** A task that only lacked a key goes on from where it stood, with its conversation and its unsent feedback. */
function forRetry(task: Task, advice: string | undefined): Patch {
  const goesOn =
    task.error?.kind === 'resume_failed' && advice === undefined && !kindOf(task).isUnderWayElsewhere?.(task);
  return goesOn ? { error: undefined } : newAttempt(task, advice);
}

/** Nothing below a flow that completed runs again, not even the losers of its race. */
function unfinishedStepsOf(task: Task, store: Store): Task[] {
  return countedStepsOf(task, store)
    .filter(({ status }) => status !== 'completed')
    .flatMap((step) => [step, ...unfinishedStepsOf(step, store)]);
}

/** A retry builds on what is there. It must not complete over work that has been taken away. */
function requireEarlierWork(task: Task, steps: Task[], store: Store): void {
  const hasLostWorktree = ({ worktree, progress: { disposal } }: Task) =>
    worktree && disposal && (disposal !== 'undone' || !existsSync(worktree.path));
  const homeless = [task, ...steps].find(hasLostWorktree);
  if (homeless) throw new LegateError('wrong_state', `The worktree of task ${homeless.id} is gone. Start a new task.`);
  const lost = contributorsTo(task, store).find(
    ({ status, progress: { disposal }, findings }) =>
      status === 'completed' && (disposal === 'discarded' || (disposal === 'undone' && findings.fileCount)),
  );
  if (!lost) return;
  throw new LegateError(
    'wrong_state',
    `The completed step "${lost.name}" (${lost.id}) was ${lost.progress.disposal}, and a retry would not run it again. Start a new flow.`,
  );
}

/** A new conversation and a new count of rounds. */
export function newAttempt(task: Task, advice?: string): Patch {
  const cleared = { sessionId: undefined, machine: undefined, exitCode: undefined, error: undefined };
  const counts = { rounds: 0, retries: 0, verified: false, findings: {} };
  // The progress is of the task's own kind, which the compiler cannot follow through the table of kinds.
  return { ...cleared, ...counts, progress: kindOf(task).keptOnRetry(task, advice) } as Patch;
}
