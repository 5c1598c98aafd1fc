import { durationOf } from '../core/duration.ts';
import type { Capacity, MachineLoad } from '../core/machine.ts';
import { pauseViewOf } from '../core/pause.ts';
import { retryingOf } from '../core/session.ts';
import { silentSecondsOf } from '../core/silence.ts';
import { restsOnWeakenedCheck, type Task, verdictOf } from '../core/task.ts';
import type { LoadView, TaskSummary } from '../core/task-summary.ts';
import { usageViewOf } from '../core/usage.ts';
import { worktreeViewOf } from '../core/workspace.ts';
import { cachingReader, type TaskReader, tasksBelow } from '../store/steps.ts';
import { isConfined } from './confined.ts';
import { actionsOf } from './control/actions.ts';
import { awaitingReview } from './control/replies.ts';
import { isMerged } from './control/worktree-owners.ts';
import { kindOf } from './kinds.ts';
import { pausedIn } from './pauses.ts';
import type { Services } from './services.ts';

export type SummaryServices = Pick<Services, 'store' | 'ledger'>;

/** The one view of a task. For many at once, pass the same `reader`. */
export function summaryOf(
  task: Task,
  { store, ledger }: SummaryServices,
  reader: TaskReader = cachingReader(store),
): TaskSummary {
  const { status, progress, previous } = task;
  const { agent, model, route } = kindOf(task).settings(task);
  const { verified, evidence } = verdictOf(task);
  const owner = progress.winnerId ? reader.tasks.get(progress.winnerId) : task;
  const landing = status === 'completed' ? undefined : progress.landing;
  const child = status === 'running' && task.sessionId ? reader.sessions.get(task.sessionId).state : undefined;
  const asksUser = (each: Task) => kindOf(each).settings(each).asksUser;
  return {
    task_id: task.id,
    name: task.name,
    title: task.title,
    kind: task.spec.kind,
    status,
    actions: actionsOf(task, reader, ledger),
    agent,
    model,
    route,
    machine: task.machine,
    session_id: task.sessionId,
    flow_id: task.flowId,
    project: task.project,
    cwd: task.cwd,
    tags: task.tags,
    rounds: task.rounds,
    verified,
    evidence,
    check_weakened: (evidence && restsOnWeakenedCheck(task)) || undefined,
    confined: isConfined(task, reader),
    merged: isMerged(task, reader),
    worktree: worktreeViewOf(owner.worktree, owner.progress.disposal),
    own_worktree: worktreeViewOf(task.worktree),
    landing: landing && { mode: landing.mode, branch: landing.branch },
    pr_url: task.pullRequest?.url,
    question: task.question,
    review_task_id: awaitingReview(task, reader)[0]?.id,
    ask_user: (status === 'blocked' && [task, ...tasksBelow(task, reader)].some(asksUser)) || undefined,
    stalled: task.isStalled,
    silent_seconds: child && silentSecondsOf(child),
    out_of_nudges: progress.isOutOfNudges,
    retrying: child && retryingOf(child),
    paused: pauseViewOf(pausedIn(task, store, reader)[0]?.pause),
    exit_code: task.exitCode,
    error: task.error?.message,
    error_kind: task.error?.kind,
    usage: usageViewOf(task.usage),
    dispatched_at: new Date(task.createdAt).toISOString(),
    started_at: isoTime(task.startedAt),
    ended_at: isoTime(task.endedAt),
    duration_ms: durationOf(task),
    dispatch_load: viewLoad(task.dispatchLoad),
    end_load: viewLoad(task.endLoad),
    previous: previous && { task_id: previous.taskId, gap_ms: previous.gapMs },
    expired: progress.isExpired,
  };
}

export function summariesOf(tasks: Task[], services: SummaryServices): TaskSummary[] {
  const reader = cachingReader(services.store);
  return tasks.map((task) => summaryOf(task, services, reader));
}

export function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}

function viewLoad(load: MachineLoad | undefined): LoadView | undefined {
  if (!load) return undefined;
  const capacity = ({ usedBytes, totalBytes }: Capacity) => ({ used_bytes: usedBytes, total_bytes: totalBytes });
  const { loadAverages, cores, memory, disk } = load;
  return { load_averages: loadAverages, cores, memory: capacity(memory), disk: disk && capacity(disk) };
}
