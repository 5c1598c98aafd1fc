import { describeVerdict } from '../../core/evidence.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Approval } from '../../core/session.ts';
import { isRemote, restsOnWeakenedCheck, type Task, verdictOf } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine } from '../../core/text.ts';
import type { Store } from '../../store/store.ts';
import { outputTail } from '../../tasks/command/output.ts';
import { allStepsOf } from '../../tasks/flow/steps.ts';
import { estimatedWaitMs } from '../../tasks/queue-estimate.ts';
import { reportOf } from '../../tasks/report.ts';
import type { Services } from '../../tasks/services.ts';
import type { TaskView } from '../contract/views.ts';
import { pendingApprovals } from './approvals.ts';
import { errorFields, partsOf, sentences, usageViewOf, worktreeViewOf } from './common.ts';
import { type Cursor, fitParts, formatCursor, jsonBytes, leadingThatFit } from './pages.ts';
import { nextInTerminal, terminalFields } from './terminal.ts';

export interface TaskViewOptions {
  cursor?: Cursor;
  diff?: string;
  notice?: string;
  waited?: TaskView['waited'];
  warnings?: string[];
  maxBytes?: number;
}

const LATE_BYTES = 200;

export function viewTask(task: Task, services: Services, options: TaskViewOptions = {}): TaskView {
  const { store } = services;
  const { cursor, diff, notice, maxBytes = LIMITS.replyBytes } = options;
  const warnings = [
    ...new Set([...(options.warnings ?? []), ...(hasReport(task) ? [] : (task.findings.warnings ?? []))]),
  ];
  const approvals = pendingApprovals(store.secrets.redactAll(approvalsOf(task, store)), maxBytes);
  const steps = task.spec.kind === 'flow' ? store.tasks.stepsOf(task.id) : [];
  const stepViews = leadingThatFit(
    steps.map((step) => ({ task_id: step.id, name: oneLine(step.name, 40), status: step.status, ...verdictOf(step) })),
    maxBytes / 3,
  );
  const position = store.tasks.queuePositionOf(task);
  const waitMs = position && estimatedWaitMs(position, services);
  const view: TaskView = {
    ...listTask(task, store),
    pending_approvals: approvals.views,
    queue_position: position,
    estimated_wait_seconds: waitMs === undefined ? undefined : Math.ceil(waitMs / 1000),
    steps: steps.length > 0 ? stepViews : undefined,
    warnings: warnings.length > 0 ? warnings : undefined,
    ...errorFields(store.secrets.redactAll(task.error), maxBytes / 10),
    ...terminalFields(task),
    waited: options.waited,
    notice,
  };
  const { launch } = task.progress;
  const texts = partsOf(view, [
    ['question', store.secrets.redactAll(task.question)],
    ['report', hasReport(task) ? store.secrets.redact(reportOf(task, store)) : undefined],
    ['output', launch && !hasReport(task) ? outputTail(launch, store.secrets) : undefined],
    ['diff', diff],
  ]);
  const { cut, within } = fitParts(
    [...approvals.parts, ...texts],
    maxBytes - jsonBytes(view) - LATE_BYTES,
    cursor?.within,
  );
  view.cut = sentences(
    cut,
    approvals.cut,
    stepViews.length < steps.length && `steps: only ${stepViews.length} of ${steps.length}.`,
  );
  view.cursor = within && formatCursor({ seq: 0, within });
  return view;
}

/** A row of a list: no long texts. */
export function listTask(task: Task, store: Store): TaskView {
  const { id, name, spec, status, progress } = task;
  const holder = progress.winnerId ? store.tasks.get(progress.winnerId) : task;
  return {
    task_id: id,
    name,
    kind: spec.kind,
    status,
    session_id: task.sessionId,
    rounds: task.rounds,
    ...verdictOf(task),
    pending_approvals: [],
    exit_code: task.exitCode,
    stalled: task.isStalled,
    route: spec.kind === 'flow' ? spec.route : undefined,
    machine: isRemote(task) ? task.worker : undefined,
    worktree: worktreeViewOf(holder.worktree, holder.progress.disposal),
    ask_user: status === 'blocked' && [task, ...allStepsOf(task, store)].some(asksUser) ? true : undefined,
    usage: usageViewOf(task.usage),
    ...errorFields(store.secrets.redactAll(task.error), 200),
    next: nextInTerminal(task) ?? nextFor(task, store),
  };
}

export function hasReport({ status }: Task): boolean {
  return hasEnded(status) || status === 'pending_review';
}

export function approvalsOf(task: Task, store: Store): Approval[] {
  if (task.status !== 'blocked') return [];
  return [task, ...allStepsOf(task, store)].flatMap(({ sessionId, status }) =>
    sessionId && status === 'blocked' ? store.approvals.pending(sessionId) : [],
  );
}

function asksUser({ spec }: Task): boolean {
  return spec.kind === 'agent' && spec.asksUser === true;
}

function nextFor(task: Task, store: Store): string {
  switch (task.status) {
    case 'pending':
      return task.flowId
        ? `Wait on its flow, ${task.flowId}, with task_status.`
        : 'Queue it with task_control, action "start".';
    case 'queued':
    case 'running':
      return isRemote(task) && !task.progress.remote?.machine
        ? 'No machine has taken it yet. Call task_status with this task_id to wait.'
        : 'Call task_status with this task_id to wait for the report.';
    case 'blocked':
      return nextWhenBlocked(task, store);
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

function nextWhenBlocked(task: Task, store: Store): string {
  if (task.question !== undefined) return 'Answer its question with task_control, action "answer".';
  const reviewed = allStepsOf(task, store).find(({ status }) => status === 'pending_review');
  return reviewed && approvalsOf(task, store).length === 0
    ? `Review the step ${reviewed.id}: task_status shows its diff, and task_control accepts or rejects it.`
    : 'Read each pending approval and decide it with cli_approve.';
}
