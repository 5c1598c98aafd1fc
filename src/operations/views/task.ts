import { LIMITS } from '../../core/limits.ts';
import { type Task, verdictOf } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine } from '../../core/text.ts';
import { allStepsOf, approvalsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { outputTail } from '../../tasks/command/output.ts';
import { reportOf } from '../../tasks/kinds.ts';
import { nextFor } from '../../tasks/next.ts';
import { estimatedWaitMs } from '../../tasks/queue-estimate.ts';
import type { Services } from '../../tasks/services.ts';
import type { TaskView } from '../contract/views.ts';
import { pendingApprovals } from './approvals.ts';
import { errorFields, partsOf, sentences, usageViewOf, worktreeViewOf } from './common.ts';
import { type Cursor, fitParts, formatCursor, jsonBytes, leadingThatFit } from './pages.ts';
import { terminalFields } from './terminal.ts';

export interface TaskViewOptions {
  cursor?: Cursor;
  diff?: string;
  notice?: string;
  waited?: TaskView['waited'];
  warnings?: string[];
  maxBytes?: number;
}

const LATE_BYTES = 200;

export function viewTask(
  task: Task,
  services: Pick<Services, 'store' | 'scheduler'>,
  options: TaskViewOptions = {},
): TaskView {
  const { store } = services;
  const { cursor, diff, notice, maxBytes = LIMITS.replyBytes } = options;
  const warnings = [
    ...new Set([...(options.warnings ?? []), ...(hasReport(task) ? [] : (task.findings.warnings ?? []))]),
  ];
  const approvals = pendingApprovals(store.secrets.redactAll(approvalsOf(task, store)), maxBytes);
  const steps = task.kind === 'flow' ? store.tasks.stepsOf(task.id) : [];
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
    warnings: warnings.length > 0 ? store.secrets.redactAll(warnings) : undefined,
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
    machine: task.machine,
    worktree: worktreeViewOf(holder.worktree, holder.progress.disposal),
    ask_user: status === 'blocked' && [task, ...allStepsOf(task, store)].some(asksUser) ? true : undefined,
    usage: usageViewOf(task.usage),
    ...errorFields(store.secrets.redactAll(task.error), 200),
    next: nextFor(task, store),
  };
}

export function hasReport({ status }: Task): boolean {
  return hasEnded(status) || status === 'pending_review';
}

function asksUser({ spec }: Task): boolean {
  return spec.kind === 'agent' && spec.asksUser === true;
}
