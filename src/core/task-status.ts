import type { Failure } from './failure.ts';

export const LIVE_STATUSES = ['pending', 'queued', 'running', 'blocked', 'pending_review'] as const;
export const END_STATUSES = ['completed', 'failed', 'timed_out', 'cancelled', 'budget_exceeded'] as const;
export const TASK_STATUSES = [...LIVE_STATUSES, ...END_STATUSES] as const;

export type TaskStatus = (typeof TASK_STATUSES)[number];

const RETRY: TaskStatus[] = ['queued', 'pending'];

const NEXT: Record<TaskStatus, readonly TaskStatus[]> = {
  pending: ['queued', 'failed', 'cancelled'],
  queued: ['running', 'failed', 'cancelled', 'budget_exceeded'],
  running: ['blocked', 'queued', 'pending_review', ...END_STATUSES],
  blocked: ['running', 'queued', 'pending_review', ...END_STATUSES],
  pending_review: ['completed', 'queued', 'failed', 'cancelled'],
  // To land.
  completed: ['queued'],
  failed: RETRY,
  timed_out: RETRY,
  cancelled: RETRY,
  budget_exceeded: RETRY,
};

export function canMove(from: TaskStatus, to: TaskStatus): boolean {
  return NEXT[from].includes(to);
}

export function hasEnded(status: TaskStatus): boolean {
  return END_STATUSES.some((end) => end === status);
}

export function isActive(status: TaskStatus): boolean {
  return status === 'running' || status === 'blocked';
}

/** True where waiting longer is of no use: the task has ended, or someone has to act. */
export function needsCaller(status: TaskStatus): boolean {
  return status !== 'queued' && status !== 'running';
}

export function statusAfter({ kind }: Failure): TaskStatus {
  return kind === 'timed_out' || kind === 'budget_exceeded' ? kind : 'failed';
}
