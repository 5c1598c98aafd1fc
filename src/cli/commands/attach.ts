import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import type { TmuxSession } from '../../core/terminal.ts';
import { shellQuote } from '../../core/text.ts';
import { addCommand } from '../options.ts';
import { EXIT, type JsonOption, printJson } from '../output.ts';

export function addAttachCommand(program: Command, client: Client): void {
  addCommand(program, 'attach <id>', "open a command's or a pilot's tmux session", 'attach t_3kq').action(
    async (task_id: string, { json }: JsonOption) => {
      const { task } = await client.call('task_record', { task_id });
      const session = sessionOf(task);
      const [{ attachCommand }, { spawnSync }] = await Promise.all([
        import('../../system/tmux.ts'),
        import('node:child_process'),
      ]);
      // A client cannot attach from inside the same server: it has to switch.
      const { TMUX = '', ...outside } = process.env;
      const isInside = TMUX.split(',')[0] === session.command.at(-1);
      const command = attachCommand(session, isInside ? 'switch-client' : 'attach');
      if (json) return printJson({ task_id: task.id, tmux_session: session.name, command });
      if (!process.stdin.isTTY) {
        throw new LegateError(
          'invalid',
          `Attaching needs a terminal. In one, run: ${command.map(shellQuote).join(' ')}`,
        );
      }
      const [tmux = '', ...args] = command;
      const { status } = spawnSync(tmux, args, { stdio: 'inherit', env: isInside ? process.env : outside });
      if (status !== 0) process.exitCode = EXIT.error;
    },
  );
}

function sessionOf({ id, spec, status, progress }: Task): TmuxSession {
  if (spec.kind === 'pilot') return spec.tmux;
  if (progress.launch?.tmux && isActive(status)) return progress.launch.tmux;
  const why =
    spec.kind !== 'command'
      ? 'is not a command or a pilot, so it has no tmux session'
      : isActive(status)
        ? 'runs as a plain process, and attaching needs tmux'
        : `is ${status}, so it has no tmux session`;
  throw new LegateError('wrong_state', `Task ${id} ${why}. Read it with: legate logs ${id} --follow`);
}
