import { describeVerdict } from '../core/evidence.ts';
import type { Task } from '../core/task.ts';
import { restsOnWeakenedCheck, verdictOf } from '../core/task.ts';
import { allStepsOf } from '../store/steps.ts';
import type { Store } from '../store/store.ts';
import { kindOf } from './kinds.ts';
/** What the caller should do now, in words for a model that has Legate's tools. */
export function nextFor(task: Task, store: Store): string {
  return kindOf(task).next(task, store) ?? commonNext(task, store);
}

function commonNext(task: Task, store: Store): string {
  switch (task.status) {
    case 'pending':
      return task.flowId
        ? `Wait on its flow, ${task.flowId}, with task_status.`
        : 'Queue it with task_control, action "start".';
    case 'queued':
    case 'running':
      return 'Call task_status with this task_id to wait for the report.';
    case 'blocked':
      return task.question === undefined
        ? 'Read each pending approval and decide it with cli_approve.'
        : 'Answer its question with task_control, action "answer".';
    case 'pending_review':
      return `${evidenceOf(task)}Read the diff, then call task_control with "accept", or with "reject" and a message.`;
    case 'completed': {
      const isUnmerged = ({ worktree, progress, status }: Task) =>
        worktree && !progress.disposal && status === 'completed';
      const needsMerge = [task, ...allStepsOf(task, store)].some(isUnmerged);
      if (restsOnWeakenedCheck(task)) {
        const ways = needsMerge ? '"merge" or "discard" the work' : '"undo" the work';
        return `${evidenceOf(task)}Read the report and look at those changes; task_control can ${ways}.`;
      }
      const step = needsMerge
        ? 'Bring the work into the checkout with task_control, action "merge".'
        : 'Nothing more: read the report.';
      return evidenceOf(task) + step;
    }
    default:
      return 'Read the report; task_control can "retry" the task or "undo" its changes.';
  }
}

function evidenceOf(task: Task): string {
  const { verified, evidence } = verdictOf(task);
  return evidence ? `${describeVerdict(verified, evidence)} ` : '';
}
