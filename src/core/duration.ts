import type { Task } from './task.ts';

/** Time in executions, so not the queue or the wait for a retry. Undefined for a task that never started. */
export function durationOf({ executions }: Task, now = Date.now()): number | undefined {
  if (executions.length === 0) return undefined;
  return executions.reduce((sum, { startedAt, endedAt = now }) => sum + Math.max(0, endedAt - startedAt), 0);
}

/** The two largest units, as in `4m05s`. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)}ms`;
  if (ms < 9950) return `${(ms / 1000).toFixed(1)}s`;
  const seconds = Math.round(ms / 1000);
  const pair = (count: number, large: string, base: number, small: string) =>
    `${Math.floor(count / base)}${large}${String(count % base).padStart(2, '0')}${small}`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return pair(seconds, 'm', 60, 's');
  if (seconds < 86_400) return pair(Math.floor(seconds / 60), 'h', 60, 'm');
  return pair(Math.floor(seconds / 3600), 'd', 24, 'h');
}
