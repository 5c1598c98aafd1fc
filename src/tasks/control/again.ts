import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import type { Progress, Task } from '../../core/task.ts';
import { canMove, hasEnded } from '../../core/task-status.ts';
import { allStepsOf } from '../flow/steps.ts';
import type { Services } from '../services.ts';

/** Queues a task that was stored as pending. */
export function startTask(task: Task, env: Environment, { store, lifecycle, scheduler }: Services): void {
  if (task.status !== 'pending' || task.flowId) {
    const why =
      task.status === 'pending'
        ? `is a step. Start its flow, ${task.flowId}`
        : `is ${task.status}. Only a pending task can be started`;
    throw new LegateError('wrong_state', `Task ${task.id} ${why}.`);
  }
  // What it waits for would otherwise never run.
  const wanted = new Set([task.id]);
  store.commit(() => {
    for (const id of wanted) {
      const { status, dependsOn, flowId } = store.tasks.get(id);
      if (status !== 'pending' || flowId) continue;
      scheduler.setEnvironment(id, env);
      lifecycle.queue(id);
      for (const needed of dependsOn) wanted.add(needed);
    }
  });
}

/** Runs a task that ended badly once more, on the files as they are. Of a flow, the steps that did not complete. */
export function retryTask(task: Task, advice: string | undefined, env: Environment, services: Services): void {
  const { store, lifecycle, scheduler, ledger } = services;
  if (!hasEnded(task.status) || !canMove(task.status, 'queued')) {
    throw new LegateError(
      'wrong_state',
      `Task ${task.id} is ${task.status}. Only a task that ended badly can be retried.`,
    );
  }
  const steps = allStepsOf(task, store).filter(({ status }) => status !== 'completed');
  if (task.flowId && hasEnded(store.tasks.get(task.flowId).status)) {
    throw new LegateError(
      'wrong_state',
      `Task ${task.id} is a step of a flow that has ended. Retry the flow, ${task.flowId}.`,
    );
  }
  if (
    [task, ...steps].some(({ worktree, progress }) => worktree && progress.disposal && progress.disposal !== 'undone')
  ) {
    throw new LegateError('wrong_state', `The worktree of task ${task.id} is gone. Start a new task.`);
  }
  const overrun = task.status === 'budget_exceeded' && ledger.overrun({ taskId: task.id });
  if (overrun) throw new LegateError('limit', overrun.message);
  store.commit(() => {
    for (const step of steps) lifecycle.move(step.id, 'pending', afresh(step, { feedback: advice }));
    scheduler.setEnvironment(task.id, env);
    lifecycle.queue(task.id, afresh(task, { feedback: advice }));
  });
}

/** A new conversation and a new count of rounds. The baseline stays, so the report and undo cover all attempts. */
export function afresh({ progress }: Task, added: Progress): Partial<Omit<Task, 'status'>> {
  const { before, after, protectedFiles, reviewFeedback, isWorktreeReady, disposal } = progress;
  const baseline = disposal === 'undone' ? {} : { before, after, protectedFiles };
  return {
    sessionId: undefined,
    rounds: 0,
    retries: 0,
    verified: false,
    exitCode: undefined,
    error: undefined,
    findings: {},
    progress: { ...baseline, reviewFeedback, isWorktreeReady, ...added },
  };
}
