import type { Task } from '../../core/task.ts';
import { approvalsOf, tasksBelow } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import type { Run } from '../run.ts';

/** A run that watches other tasks is blocked whenever one of them needs the caller. */
export function mirrorWaiting(run: Run, watched: Task[]): void {
  const waiting = watched.filter(({ status }) => status === 'blocked' || status === 'pending_review');
  // The question that the caller was shown stays until it is answered.
  const questions = waiting.flatMap(({ question }) => question ?? []);
  run.setBlocked(waiting.length > 0, questions.find((question) => question === run.task.question) ?? questions[0]);
}

/** What the caller should do, if the task is blocked only by a review below it. */
export function nextForReview(task: Task, store: Store): string | undefined {
  if (task.status !== 'blocked' || task.question !== undefined || approvalsOf(task, store).length > 0) return undefined;
  const reviewed = tasksBelow(task, store).find(({ status }) => status === 'pending_review');
  if (!reviewed) return undefined;
  return `Review the ${reviewed.isRepair ? 'repair' : 'step'} ${reviewed.id}: task_status shows its diff, and task_control accepts or rejects it.`;
}
