import type { Task } from '../core/task.ts';
/** What to do next about a command or a pilot. Neither has a report to wait for, nor changes to undo. */
export function nextInTerminal({ status }: Task): string | undefined {
  if (status === 'running')
    return 'Call task_status with this task_id to wait for the end; task_control can "cancel" it.';
  const hasFailed = status === 'failed' || status === 'timed_out' || status === 'cancelled';
  return hasFailed ? 'Read the report; task_control can "retry" it.' : undefined;
}
