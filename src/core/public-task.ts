import { type Task, verdictOf } from './task.ts';
import { TASK_STATUSES, type TaskStatus } from './task-status.ts';
import { costOf } from './usage.ts';

// A task as HTTP clients and webhooks see it.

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

export function isoTime(time: number | undefined): string | null {
  return time === undefined ? null : new Date(time).toISOString();
}

export function publicTask(task: Task) {
  const { spec, status, startedAt, endedAt } = task;
  const { verified, evidence } = verdictOf(task);
  return {
    id: task.id,
    name: task.name,
    prompt: task.title,
    status: PUBLIC_STATUS[status],
    state: status,
    kind: spec.kind,
    agent: spec.kind === 'agent' ? spec.agent : null,
    machine: task.machine ?? null,
    project: task.project,
    flowId: task.flowId ?? null,
    verified,
    evidence: evidence ?? null,
    worktree: task.worktree?.path ?? null,
    costUsd: costOf(task.usage),
    createdAt: new Date(task.createdAt).toISOString(),
    startedAt: isoTime(startedAt),
    completedAt: isoTime(endedAt),
    durationMs: startedAt === undefined || endedAt === undefined ? null : Math.max(0, endedAt - startedAt),
    tags: task.tags,
  };
}
