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
