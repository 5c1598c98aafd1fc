import { durationOf } from '../../core/duration.ts';
import type { Capacity, MachineLoad } from '../../core/machine.ts';
import type { Session } from '../../core/session.ts';
import type { Task } from '../../core/task.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import { Baselines } from '../../metrics/baseline.ts';
import type { Store } from '../../store/store.ts';
import type { JobView, LoadView, SessionSummary } from '../contract/jobs.ts';
import { usageViewOf } from './common.ts';
import { listTask } from './task.ts';

export function viewJob(task: Task, store: Store, baselines = new Baselines(store)): JobView {
  const { task_id, name, kind, status, session_id, rounds, verified, evidence, stalled, machine, worktree, usage } =
    listTask(task, store);
  const { spec, project, previous } = task;
  const durationMs = durationOf(task);
  const isoOf = (at: number | undefined) => (at === undefined ? undefined : new Date(at).toISOString());
  return {
    ...{ task_id, name, kind, status, session_id, rounds, verified, evidence, stalled, machine, worktree, usage },
    project,
    agent: 'agent' in spec ? spec.agent : undefined,
    model: 'model' in spec ? spec.model : undefined,
    exit_code: task.exitCode,
    error: task.error?.message,
    error_kind: task.error?.kind,
    cwd: task.cwd,
    tags: task.tags,
    flow_id: task.flowId,
    dispatched_at: new Date(task.createdAt).toISOString(),
    started_at: isoOf(task.startedAt),
    ended_at: isoOf(task.endedAt),
    duration_ms: durationMs,
    pace: durationMs === undefined ? undefined : baselines.paceOf({ project, kind }, task_id, durationMs),
    progress: isActive(status) ? progressOf(task, durationMs ?? 0, store, baselines) : undefined,
    dispatch_load: viewLoad(task.dispatchLoad),
    end_load: viewLoad(task.endLoad),
    previous: previous && { task_id: previous.taskId, gap_ms: previous.gapMs },
    expired: task.progress.isExpired,
  };
}

export function summarizeSession({ id, state, agent, model, cwd, title, createdAt, usage }: Session): SessionSummary {
  return {
    ...{ session_id: id, status: state.status, agent, model, cwd, title },
    dispatched_at: new Date(createdAt).toISOString(),
    usage: usageViewOf(usage),
  };
}

/** Only what can be counted. A first round says little, so until it is over the usual time is the better guide. */
function progressOf(task: Task, durationMs: number, store: Store, baselines: Baselines): JobView['progress'] {
  const { id, spec, project, rounds } = task;
  if (spec.kind === 'flow') {
    const steps = store.tasks.stepsOf(id);
    const done = steps.filter(({ status }) => hasEnded(status)).length;
    return steps.length > 0 ? { basis: 'steps', done, total: steps.length } : undefined;
  }
  const median = baselines.medianMs({ project, kind: spec.kind });
  const hasRounds = spec.kind === 'agent' && (spec.verify ?? spec.successCriteria) !== undefined;
  if (hasRounds && (rounds > 0 || !median)) return { basis: 'rounds', done: rounds, total: spec.maxRounds };
  return median ? { basis: 'median_ms', done: durationMs, total: median } : undefined;
}

function viewLoad(load: MachineLoad | undefined): LoadView | undefined {
  if (!load) return undefined;
  const capacity = ({ usedBytes, totalBytes }: Capacity) => ({ used_bytes: usedBytes, total_bytes: totalBytes });
  const { loadAverages, cores, memory, disk } = load;
  return { load_averages: loadAverages, cores, memory: capacity(memory), disk: disk && capacity(disk) };
}
