import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { shellQuote } from '../../core/text.ts';
import { addCommand } from '../options.ts';
import { EXIT, type JsonOption, printJson } from '../output.ts';

export function addAttachCommand(program: Command, client: Client): void {
  addCommand(program, 'attach <id>', "open a command's or a pilot's tmux session", 'attach t_3kq').action(
    async (id: string, { json }: JsonOption) => {
      const { task_id, session } = await client.call('task_tmux', { task_id: id });
      const [{ attachCommand }, { spawnSync }] = await Promise.all([
        import('../../system/tmux.ts'),
        import('node:child_process'),
      ]);
      // A client cannot attach from inside the same server: it has to switch.
      const { TMUX = '', ...outside } = process.env;
      const isInside = TMUX.split(',')[0] === session.command.at(-1);
      const command = attachCommand(session, isInside ? 'switch-client' : 'attach');
      if (json) return printJson({ task_id, tmux_session: session.name, command });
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
