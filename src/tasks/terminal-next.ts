import type { Task } from '../core/task.ts';

/** What to do next about a command or a pilot, which has no report to wait for. */
export function nextInTerminal({ status }: Task): string | undefined {
  if (status !== 'running') return undefined;
  return 'Call task_status with this task_id to wait for the end; task_control can "cancel" it.';
}
