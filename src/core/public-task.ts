import { TASK_STATUSES, type TaskStatus } from './task-status.ts';
import type { TaskSummary } from './task-summary.ts';

// A task's summary under the names that HTTP clients and webhooks know.

export const PUBLIC_STATUSES = ['pending', 'running', 'success', 'failed', 'timeout', 'cancelled'] as const;

export type PublicStatus = (typeof PUBLIC_STATUSES)[number];

export const PUBLIC_STATUS: Record<TaskStatus, PublicStatus> = {
  pending: 'pending',
  queued: 'pending',
  running: 'running',
  blocked: 'running',
  pending_review: 'running',
  completed: 'success',
  failed: 'failed',
  budget_exceeded: 'failed',
  timed_out: 'timeout',
  cancelled: 'cancelled',
};

export function statesOf(status: PublicStatus): TaskStatus[] {
  return TASK_STATUSES.filter((state) => PUBLIC_STATUS[state] === status);
}

export function publicTask(task: TaskSummary) {
  return {
    id: task.task_id,
    name: task.name,
    prompt: task.title,
    status: PUBLIC_STATUS[task.status],
    state: task.status,
    actions: task.actions,
    kind: task.kind,
    agent: task.agent ?? null,
    route: task.route ?? null,
    machine: task.machine ?? null,
    project: task.project,
    flowId: task.flow_id ?? null,
    verified: task.verified,
    evidence: task.evidence ?? null,
    checkWeakened: task.check_weakened ?? false,
    outOfNudges: task.out_of_nudges ?? false,
    silentSeconds: task.silent_seconds ?? null,
    merged: task.merged ?? null,
    worktree: task.own_worktree?.path ?? null,
    landing: task.landing ?? null,
    prUrl: task.pr_url ?? null,
    costUsd: task.usage.cost_usd,
    createdAt: task.dispatched_at,
    startedAt: task.started_at ?? null,
    completedAt: task.ended_at ?? null,
    elapsedMs: task.duration_ms ?? null,
    // Clients rely on null until the end.
    durationMs: task.ended_at ? (task.duration_ms ?? null) : null,
    tags: task.tags,
  };
}
