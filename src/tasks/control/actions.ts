import type { Task } from '../../core/task.ts';
import { TASK_ACTIONS, type TaskAction } from '../../core/task-summary.ts';
import type { Ledger } from '../../sessions/ledger.ts';
import type { TaskReader } from '../../store/steps.ts';
import { typingRefusal } from '../command/answer.ts';
import { kindOf } from '../kinds.ts';
import { landModeOf, landRefusal } from '../landing/rules.ts';
import { cancelRefusal } from './cancel.ts';
import { canDiscard, canMerge, canUndo } from './disposal-rules.ts';
import { answerRefusal, reviewRefusal } from './replies.ts';
import { budgetRefusal, retryRefusal } from './retry.ts';
import { startRefusal } from './start.ts';

/** Each asks the rule with which its action refuses. One that would be accepted and change nothing is not offered. */
const IS_OFFERED: Record<TaskAction, (task: Task, store: TaskReader, ledger: Ledger) => boolean> = {
  cancel: (task) => !cancelRefusal(task) && task.status !== 'cancelled',
  retry: (task, store, ledger) => !retryRefusal(task, store) && !budgetRefusal(task, ledger),
  answer: (task, store) => !(task.kind === 'command' ? typingRefusal(task) : answerRefusal(task, store)),
  accept: (task, store) => !reviewRefusal(task, store),
  reject: (task, store) => !reviewRefusal(task, store),
  merge: canMerge,
  land: (task, store) => !landRefusal(task, landModeOf(task) ?? 'merge', store),
  undo: canUndo,
  discard: canDiscard,
  start: (task) => !startRefusal(task),
  pause: (task) => kindOf(task).pauseAction?.(task) === 'pause',
  resume: (task) => kindOf(task).pauseAction?.(task) === 'resume',
};

/** By the task's own state. An action can still fail on who asks, on a busy checkout or on a conflict. */
export function actionsOf(task: Task, store: TaskReader, ledger: Ledger): TaskAction[] {
  return TASK_ACTIONS.filter((action) => IS_OFFERED[action](task, store, ledger));
}
