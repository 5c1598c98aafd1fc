import type { Task } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import type { TmuxSession } from '../../core/terminal.ts';
import { shellQuote } from '../../core/text.ts';
import { attachCommand } from '../../system/tmux.ts';
import type { TaskView } from '../contract/views.ts';

/** Where a command or a pilot can be watched. */
export function terminalFields(task: Task): Pick<TaskView, 'tmux_session' | 'attach' | 'follow' | 'log'> {
  const { id, spec, status, progress, findings } = task;
  if (spec.kind !== 'command' && spec.kind !== 'pilot') return {};
  const tmux: TmuxSession | undefined = spec.kind === 'pilot' ? spec.tmux : progress.launch?.tmux;
  const where = { tmux_session: tmux?.name, log: progress.launch?.log };
  if (!isActive(status)) return where;
  const attach = tmux ? attachCommand(tmux).map(shellQuote).join(' ') : findings.notes?.[0];
  return { ...where, attach, follow: `legate logs ${id} --follow` };
}

/** What to call next, where that differs from an agent's task. */
export function nextInTerminal({ spec, status, progress }: Task): string | undefined {
  if (spec.kind !== 'command' && spec.kind !== 'pilot') return undefined;
  if (status === 'blocked') {
    return progress.pilot?.isPaused
      ? 'Go on with task_control, action "resume".'
      : 'Tell the user to attach and deal with it; the pilot then goes on by itself.';
  }
  if (status === 'running')
    return 'Call task_status with this task_id to wait for the end; task_control can "cancel" it.';
  const hasFailed = status === 'failed' || status === 'timed_out' || status === 'cancelled';
  return hasFailed ? 'Read the report; task_control can "retry" it.' : undefined;
}
