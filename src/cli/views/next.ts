import { describePause } from '../../core/pause.ts';
import { visible } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { describeHeld } from '../../operations/views/held.ts';
import { wrap } from '../layout.ts';

type Standing = Pick<
  TaskView,
  | 'task_id'
  | 'status'
  | 'actions'
  | 'flow_id'
  | 'question'
  | 'pending_approvals'
  | 'review_task_id'
  | 'landing'
  | 'pr_url'
  | 'paused'
>;

/** What the task waits for, and the command that gives it. A held command is never rewrapped. */
export function whatNext(task: Standing): string[] {
  const { task_id: id, status, actions = [], flow_id, question, pending_approvals, review_task_id: reviewed } = task;
  const held = pending_approvals.map(
    (approval) => `${describeHeld(approval)}\nDecide with: legate approve ${approval.approval_id} [--reject]`,
  );
  const advice = [
    question &&
      (actions.includes('answer') ? `It asks: ${question}\nAnswer with: legate answer ${id} "..."` : question),
    task.paused && `${describePause(task.paused)}\nTry now with: legate pool resume`,
    reviewed && `Read it with: legate diff ${reviewed}`,
    reviewed && `Then: legate accept ${reviewed}, or legate reject ${reviewed} "..."`,
    actions.includes('start') && `Queue it with: legate start ${id}`,
    status === 'pending' && flow_id && `Its flow starts it. Wait with: legate wait ${flow_id}`,
    status === 'completed' && actions.includes('merge') && `Bring it in with: legate merge ${id}`,
    status === 'completed' &&
      actions.includes('land') &&
      !task.pr_url &&
      `Or check the result first: legate land ${id}`,
    task.landing && actions.includes('retry') && `Its work is kept. Try again with: legate retry ${id}`,
  ];
  return [...held.flatMap((text) => visible(text).split('\n')), ...advice.flatMap((text) => (text ? wrap(text) : []))];
}
