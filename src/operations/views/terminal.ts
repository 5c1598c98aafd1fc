import type { Task } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import { shellQuote } from '../../core/text.ts';
import { attachCommand } from '../../system/tmux.ts';
import { kindOf } from '../../tasks/kinds.ts';
import type { TaskView } from '../contract/views.ts';

/** Where a command or a pilot can be watched. */
export function terminalFields(task: Task): Pick<TaskView, 'tmux_session' | 'attach' | 'follow' | 'log'> {
  const terminal = kindOf(task).terminal?.(task);
  if (!terminal) return {};
  const { tmux, log } = terminal;
  const where = { tmux_session: tmux?.name, log };
  if (!isActive(task.status)) return where;
  const attach = tmux ? attachCommand(tmux).map(shellQuote).join(' ') : task.findings.notes?.[0];
  return { ...where, attach, follow: `legate logs ${task.id} --follow` };
}
