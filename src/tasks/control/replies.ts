import type { Environment } from '../../core/environment.ts';
import { LegateError, refuseIf } from '../../core/errors.ts';
import { isInTurn } from '../../core/session.ts';
import type { ChildTask } from '../../core/task.ts';
import { folderOf, hasChild, type Task, withProgress } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import { oneLine, plural } from '../../core/text.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { type TaskReader, tasksBelow } from '../../store/steps.ts';
import { commitWork } from '../agent/baseline.ts';
import { afterWork } from '../landing/rules.ts';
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
  const asking = askingIn(task, store);
  if (!asking) throw new LegateError('wrong_state', noQuestion(task));
  if (asking.progress.openQuestion === undefined) steerTask(asking, message, env, services);
  else {
    const progress = { ...asking.progress, openQuestion: undefined, feedback: message };
    store.commit(() => lifecycle.move(asking.id, 'running', { progress }));
  }
}

export function answerRefusal(task: Task, store: TaskReader): string | undefined {
  const asking = askingIn(task, store);
  if (!asking) return noQuestion(task);
  return asking.progress.openQuestion === undefined ? steerRefusal(asking, store) : undefined;
}

/** Sends a message to the task's child while it is at work. */
export function steerTask(
  task: Task,
  message: string,
  env: Environment,
  { store, sessions }: Pick<Services, 'store' | 'sessions'>,
): void {
  refuseIf(steerRefusal(task, store));
  if (task.sessionId) sessions.send(task.sessionId, message, { env });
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
  const { status, patch } = afterWork(services.store.tasks.get(reviewed.id), services.store);
  services.lifecycle.move(reviewed.id, status, patch);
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

export function reviewRefusal(task: Task, store: TaskReader): string | undefined {
  const waiting = awaitingReview(task, store);
  return waiting.length === 1 ? undefined : noSingleReview(task, waiting);
}

/** The task itself, or its steps at any depth. */
export function awaitingReview(task: Task, store: TaskReader): ChildTask[] {
  return childTasksIn(task, store).filter(({ status }) => status === 'pending_review');
}

function inReview(task: Task, { store }: Pick<Services, 'store'>): ChildTask {
  const waiting = awaitingReview(task, store);
  const [reviewed] = waiting;
  if (reviewed && waiting.length === 1) return reviewed;
  throw new LegateError('wrong_state', noSingleReview(task, waiting));
}

function noSingleReview({ id, status }: Task, waiting: Task[]): string {
  if (waiting.length === 0) {
    return `Task ${id} is ${status}, not pending_review. task_status or "legate status" shows where it stands.`;
  }
  const ids = oneLine(waiting.map((step) => step.id).join(', '), 600);
  return `Several steps await review: ${ids}. Pass the task_id of the one that you mean.`;
}

function askingIn(task: Task, store: TaskReader): ChildTask | undefined {
  if (task.question === undefined) return undefined;
  return childTasksIn(task, store).find(({ status, question }) => status === 'blocked' && question === task.question);
}

function noQuestion({ id, status }: Task): string {
  const fix =
    status === 'blocked'
      ? 'Decide its pending_approvals with cli_approve or "legate approve".'
      : 'task_status or "legate status" shows where it stands.';
  return `Task ${id} is ${status} and has no open question. ${fix}`;
}

function steerRefusal({ id, status, sessionId }: Task, store: TaskReader): string | undefined {
  if (sessionId && isActive(status) && isInTurn(store.sessions.get(sessionId).state)) return undefined;
  return `This session belongs to task ${id}, which is ${status} and takes no message just now. Use task_status and task_control.`;
}

/** One that lands has no child any more: it only repeats what its repair asks. */
function childTasksIn(task: Task, store: TaskReader): ChildTask[] {
  return [task, ...tasksBelow(task, store)].filter(hasChild).filter(({ progress }) => !progress.landing);
}
