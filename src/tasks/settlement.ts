import type { Config } from '../config/schema.ts';
import { type Failure, failureOf, isPassing } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { isRemote, type Task } from '../core/task.ts';
import { statusAfter, type TaskStatus } from '../core/task-status.ts';
import { CANCELLED, SHUTTING_DOWN } from './run.ts';

export interface Settlement {
  status: TaskStatus;
  patch: Partial<Omit<Task, 'status'>>;
  /** How long the task, or every task of its agent, has to wait before running again. */
  pause?: { of: 'task' | 'agent'; seconds: number };
}

/** What becomes of a task that was under way when the daemon died. One that brings it down each time is given up. */
export function settlementAfterDeath(task: Task, limits: Config['limits']): Settlement {
  // A flow or a remote task only watches work, and a blocked task only waits.
  const isSuspect = task.spec.kind === 'agent' && task.status === 'running' && !isRemote(task);
  const daemonDeaths = (task.progress.daemonDeaths ?? 0) + Number(isSuspect);
  if (daemonDeaths < LIMITS.daemonDeaths) {
    return settlementFor({ ...task, progress: { ...task.progress, daemonDeaths } }, SHUTTING_DOWN, limits);
  }
  const message = `The daemon died ${daemonDeaths} times in one round of this task, which may be the cause. Look at its log, then retry it.`;
  return { status: 'failed', patch: { error: { kind: 'interrupted', message }, verified: false } };
}

/** What becomes of a task whose run was cut short or threw. */
export function settlementFor(task: Task, cause: unknown, limits: Config['limits']): Settlement {
  const requeue = (error?: Failure, progress = task.progress) => ({
    error,
    progress: { ...progress, isResuming: true },
  });
  if (cause === CANCELLED) return { status: 'cancelled', patch: {} };
  if (cause === SHUTTING_DOWN) return { status: 'queued', patch: requeue() };

  const error = failureOf(cause);
  // Its machine has already paused and retried it.
  if (isRemote(task)) return { status: statusAfter(error), patch: { error } };
  const pauses = task.progress.rateLimitPauses ?? 0;
  if (error.kind === 'rate_limit' && task.spec.kind === 'agent' && pauses < LIMITS.rateLimitPauses) {
    const wanted = error.retryAfterSeconds ?? limits.rate_limit_pause_seconds * 2 ** Math.min(pauses, 4);
    const seconds = Math.min(Math.max(wanted, limits.retry_backoff_seconds), LIMITS.maxTimeoutSeconds);
    const paused = {
      ...error,
      message: `Paused for ${Math.ceil(seconds)} s, then it goes on by itself: ${error.message}`,
    };
    return {
      status: 'queued',
      patch: requeue(paused, { ...task.progress, rateLimitPauses: pauses + 1 }),
      pause: { of: 'agent', seconds },
    };
  }
  if (isPassing(error) && task.retries < task.maxRetries) {
    const seconds = limits.retry_backoff_seconds * 2 ** task.retries;
    return {
      status: 'queued',
      patch: { ...requeue(error), retries: task.retries + 1 },
      pause: { of: 'task', seconds },
    };
  }
  return { status: statusAfter(error), patch: { error } };
}
