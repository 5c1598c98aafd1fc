import { describeVerdict } from '../core/evidence.ts';
import type { Task } from '../core/task.ts';
import type { TaskAction, TaskSummary } from '../core/task-summary.ts';
import type { Store } from '../store/store.ts';
import { kindOf } from './kinds.ts';

/** What the caller should do now, in words for a model that has Legate's tools. It names only allowed actions. */
export function nextFor(task: Task, summary: TaskSummary, store: Store): string {
  return kindOf(task).next(task, store) ?? commonNext(summary);
}

function commonNext(summary: TaskSummary): string {
  const { status, actions, flow_id, question, verified, evidence, check_weakened, paused } = summary;
  const verdict = evidence ? `${describeVerdict(verified, evidence)} ` : '';
  const offer = (...wanted: TaskAction[]) => {
    const allowed = wanted.filter((action) => actions.includes(action)).map((action) => `"${action}"`);
    return allowed.length > 0 ? `; task_control can ${allowed.join(' or ')} it.` : '.';
  };
  switch (status) {
    case 'pending':
      return actions.includes('start')
        ? 'Queue it with task_control, action "start".'
        : `Wait on its flow, ${flow_id}, with task_status.`;
    case 'queued':
    case 'running':
      return paused
        ? `It is paused until ${paused.until}, and goes on by itself. Wait with task_status, try now with pool action "resume", or cancel it and use another agent.`
        : 'Call task_status with this task_id to wait for the report.';
    case 'blocked':
      return question === undefined
        ? 'Read each pending approval and decide it with cli_approve.'
        : 'Answer its question with task_control, action "answer".';
    case 'pending_review':
      return `${verdict}Read the diff, then call task_control with "accept", or with "reject" and a message.`;
    case 'completed': {
      const canMerge = actions.includes('merge');
      if (check_weakened) {
        return `${verdict}Read the report and look at those changes${canMerge ? offer('merge', 'discard') : offer('undo')}`;
      }
      if (summary.pr_url) return `${verdict}Nothing more: its pull request is ${summary.pr_url}`;
      if (!canMerge) return `${verdict}Nothing more: read the report.`;
      const orLand = verified && actions.includes('land') ? ', or with "land", which checks the result first' : '';
      return `${verdict}Bring the work into the checkout with task_control, action "merge"${orLand}.`;
    }
    default:
      if (summary.landing) return `Its work is kept. Read why it did not land${offer('retry', 'merge', 'discard')}`;
      return `Read the report${offer('retry', 'undo')}`;
  }
}
