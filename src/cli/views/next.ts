import { visible } from '../../core/text.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { describeHeld } from '../../operations/views/held.ts';
import { wrap } from '../layout.ts';

type Standing = Pick<TaskView, 'task_id' | 'kind' | 'status' | 'question' | 'pending_approvals' | 'steps' | 'worktree'>;

/** What the task waits for, and the command that gives it. A held command is never rewrapped. */
export function whatNext(task: Standing): string[] {
  const { task_id: id, status, question, pending_approvals, steps, worktree } = task;
  const reviewed = status === 'pending_review' ? id : steps?.find((step) => step.status === 'pending_review')?.task_id;
  const held = pending_approvals.map(
    (approval) => `${describeHeld(approval)}\nDecide with: legate approve ${approval.approval_id} [--reject]`,
  );
  const advice = [
    question && (task.kind === 'pilot' ? question : `It asks: ${question}\nAnswer with: legate answer ${id} "..."`),
    reviewed && `Read it with: legate diff ${reviewed}`,
    reviewed && `Then: legate accept ${reviewed}, or legate reject ${reviewed} "..."`,
    status === 'pending' && `Queue it with: legate start ${id}`,
    status === 'completed' && worktree && `Bring it in with: legate merge ${id}`,
  ];
  return [...held.flatMap((text) => visible(text).split('\n')), ...advice.flatMap((text) => (text ? wrap(text) : []))];
}
