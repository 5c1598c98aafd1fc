import { LIMITS } from '../../core/limits.ts';
import { type Task, verdictOf } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine } from '../../core/text.ts';
import { approvalsOf, cachingReader, type TaskReader } from '../../store/steps.ts';
import { outputTail } from '../../tasks/command/output.ts';
import { reportOf } from '../../tasks/kinds.ts';
import { nextFor } from '../../tasks/next.ts';
import { withoutAnswer } from '../../tasks/output/answer.ts';
import { outputOf } from '../../tasks/output/outputs.ts';
import { pausedIn, untoldPausesIn } from '../../tasks/pauses.ts';
import { estimatedWaitMs } from '../../tasks/queue-estimate.ts';
import type { Services } from '../../tasks/services.ts';
import { type SummaryServices, summaryOf } from '../../tasks/summary.ts';
import type { TaskView } from '../contract/views.ts';
import { pendingApprovals } from './approvals.ts';
import { errorFields, partsOf, sentences } from './common.ts';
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

const LATE_BYTES = 300;
const REPORT_START_BYTES = 1000;

/** The task's summary and its texts, fitted to one reply of a tool. */
export function viewTask(
  task: Task,
  services: Pick<Services, 'store' | 'scheduler' | 'ledger'>,
  options: TaskViewOptions = {},
): TaskView {
  const { store } = services;
  const { cursor, diff, notice, maxBytes = LIMITS.replyBytes } = options;
  const warnings = [
    ...new Set([...(options.warnings ?? []), ...(hasReport(task) ? [] : (task.findings.warnings ?? []))]),
  ];
  const approvals = pendingApprovals(store.secrets.redactAll(approvalsOf(task, store)), maxBytes);
  const reader = cachingReader(store);
  const steps = task.kind === 'flow' ? reader.tasks.stepsOf(task.id) : [];
  const stepViews = leadingThatFit(
    steps.map((step) => ({ task_id: step.id, name: oneLine(step.name, 40), status: step.status, ...verdictOf(step) })),
    maxBytes / 3,
  );
  const position = store.tasks.queuePositionOf(task);
  const waitMs = position && estimatedWaitMs(position, services, pausedIn(task, store)[0]?.pause);
  const view: TaskView = {
    ...listTask(task, services, reader),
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
  const output = store.secrets.redactAll(outputOf(task, store));
  // Whole or not at all. One that is too large stays in the report, which can be paged through.
  const hasRoom = output !== undefined && jsonBytes([view, output]) < maxBytes - REPORT_START_BYTES;
  if (hasRoom) view.output = output;
  const report = hasReport(task) ? reportOf(task, store) : undefined;
  const shownReport = report && hasRoom ? withoutAnswer(report, store.tasks.textsOf(task.id).result) : report;
  const texts = partsOf(view, [
    ['question', store.secrets.redactAll(task.question)],
    ['report', store.secrets.redactAll(shownReport)],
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
    output !== undefined &&
      !hasRoom &&
      `output: too large for this reply. Ask by task_id alone, or run "legate wait ${task.id} --json".`,
    stepViews.length < steps.length && `steps: only ${stepViews.length} of ${steps.length}.`,
  );
  view.cursor = within && formatCursor({ seq: 0, within });
  return view;
}

/** A row of a list: no long texts. For many at once, pass the same `reader`. */
export function listTask(task: Task, services: SummaryServices, reader?: TaskReader): TaskView {
  const { store } = services;
  const summary = summaryOf(task, services, reader);
  const { task_id, name, kind, status, actions, session_id, flow_id, rounds, verified, evidence } = summary;
  const { check_weakened, exit_code, stalled, route, machine, merged, worktree, review_task_id } = summary;
  const { ask_user, duration_ms, usage, retrying, paused, confined } = summary;
  const { error, error_kind } = errorFields(store.secrets.redactAll(task.error), 200);
  return {
    task_id,
    name,
    kind,
    status,
    session_id,
    flow_id,
    rounds,
    verified,
    evidence,
    check_weakened,
    confined,
    pending_approvals: [],
    exit_code,
    stalled,
    silent_seconds: summary.silent_seconds,
    out_of_nudges: summary.out_of_nudges,
    retrying,
    paused: paused && {
      ...paused,
      reason: oneLine(store.secrets.redact(paused.reason), 400),
      is_new: untoldPausesIn(task, store).length > 0 || undefined,
    },
    route,
    machine,
    merged,
    worktree,
    landing: summary.landing,
    pr_url: summary.pr_url,
    review_task_id,
    ask_user,
    duration_ms,
    usage,
    error,
    error_kind,
    actions: actions.length > 0 ? actions : undefined,
    next: nextFor(task, summary, store),
  };
}

export function hasReport({ status }: Task): boolean {
  return hasEnded(status) || status === 'pending_review';
}
