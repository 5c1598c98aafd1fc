import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { isInTurn } from '../../core/session.ts';
import type { ChildTask } from '../../core/task.ts';
import { folderOf, hasChild, type Task, withProgress } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import { oneLine, plural } from '../../core/text.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { allStepsOf } from '../../store/steps.ts';
import { commitWork } from '../agent/baseline.ts';
import type { Services } from '../services.ts';
import { withTaskLock } from './locking.ts';
import { newAttempt } from './retry.ts';

// What a caller says to a task that waits for it. Said to a flow, it goes to the step that waits.

export function answerTask(
  task: Task,
  message: string,
  env: Environment,
  services: Pick<Services, 'store' | 'sessions' | 'lifecycle'>,
): void {
  const { store, lifecycle } = services;
  const isAsking = ({ status, question }: Task) =>
    status === 'blocked' && question !== undefined && question === task.question;
  const [asking] = waitingIn(task, services, isAsking);
  if (!asking) {
    const fix =
      task.status === 'blocked'
        ? 'Decide its pending_approvals with cli_approve or "legate approve".'
        : 'task_status or "legate status" shows where it stands.';
    throw new LegateError('wrong_state', `Task ${task.id} is ${task.status} and has no open question. ${fix}`);
  }
  if (asking.progress.openQuestion === undefined) steerTask(asking, message, env, services);
  else {
    const progress = { ...asking.progress, openQuestion: undefined, feedback: message };
    store.commit(() => lifecycle.move(asking.id, 'running', { progress }));
  }
}

/** A message into the turn that a task's child is taking. */
export function steerTask(
  { id, status, sessionId }: Task,
  message: string,
  env: Environment,
  services: Pick<Services, 'store' | 'sessions'>,
): void {
  if (sessionId && isActive(status) && isInTurn(services.store.sessions.get(sessionId).state)) {
    services.sessions.send(sessionId, message, { env });
    return;
  }
  throw new LegateError(
    'wrong_state',
    `This session belongs to task ${id}, which is ${status} and takes no message just now. Use task_status and task_control.`,
  );
}

export function acceptTask(
  task: Task,
  env: Environment,
  services: Pick<Services, 'home' | 'store' | 'lifecycle'>,
): Promise<void> {
  return withTaskLock(task, services, (current) => accept(inReview(current, services), env, services));
}

export function rejectTask(
  task: Task,
  feedback: string,
  env: Environment,
  services: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): Promise<void> {
  return withTaskLock(task, services, (current) => reject(inReview(current, services), feedback, env, services));
}

async function accept(
  reviewed: Task,
  env: Environment,
  services: Pick<Services, 'home' | 'store' | 'lifecycle'>,
): Promise<void> {
  await commitWork(reviewed, workspaceOf(reviewed.id, folderOf(reviewed), env, services), services.store);
  services.lifecycle.move(reviewed.id, 'completed');
}

function reject(
  reviewed: ChildTask,
  feedback: string,
  env: Environment,
  services: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): void {
  const { lifecycle, scheduler } = services;
  const reviewFeedback = [...(reviewed.progress.reviewFeedback ?? []), feedback];
  if (reviewFeedback.length < reviewed.spec.maxRejections) {
    scheduler.setEnvironment(reviewed.id, env);
    lifecycle.queue(reviewed.id, newAttempt(withProgress(reviewed, { reviewFeedback })));
    return;
  }
  const message = `The work was rejected in review ${plural(reviewFeedback.length, 'time')}, which is max_rejections. The last feedback: ${oneLine(feedback, 300)}`;
  services.store.commit(() => {
    services.store.tasks.advance(reviewed.id, { reviewFeedback });
    lifecycle.move(reviewed.id, 'failed', { verified: false, error: { kind: 'rejected', message } });
  });
}

function inReview(task: Task, services: Pick<Services, 'store'>): ChildTask {
  const waiting = waitingIn(task, services, ({ status }) => status === 'pending_review');
  if (waiting.length > 1) {
    const ids = oneLine(waiting.map(({ id }) => id).join(', '), 600);
    throw new LegateError(
      'wrong_state',
      `Several steps await review: ${ids}. Pass the task_id of the one that you mean.`,
    );
  }
  const [reviewed] = waiting;
  if (reviewed && hasChild(reviewed)) return reviewed;
  throw new LegateError(
    'wrong_state',
    `Task ${task.id} is ${task.status}, not pending_review. task_status or "legate status" shows where it stands.`,
  );
}

function waitingIn(task: Task, { store }: Pick<Services, 'store'>, isWaiting: (task: Task) => boolean): Task[] {
  return [task, ...allStepsOf(task, store)].filter((each) => hasChild(each) && isWaiting(each));
}
