import type { Command } from 'commander';
import { LegateError } from '../../core/errors.ts';
import { SANDBOX_VARIABLE } from '../../core/protocol.ts';
import { addCommand } from '../options.ts';

/** It only runs the command. The gate sees its name, holds the command line, and lets that out of the sandbox. */
export function addOutsideCommand(program: Command): void {
  addCommand(
    program,
    'outside <command...>',
    'for a child: ask to run a command outside the sandbox',
    'outside npm run migrate',
  )
    .allowUnknownOption()
    .helpOption(false)
    .action(async () => {
      if (process.env[SANDBOX_VARIABLE]) {
        throw new LegateError(
          'forbidden',
          'This still runs in the sandbox, so nothing was run. Write "legate outside" plainly in the command itself, not in a script.',
        );
      }
      const words = process.argv.slice(process.argv.indexOf('outside') + 1);
      if (words[0] === '--') words.shift();
      const [{ execa }, { shellCommand }] = await Promise.all([import('execa'), import('../../system/shell.ts')]);
      // As for `exec`, one word is a shell command.
      const [name = '', ...args] = words.length === 1 ? shellCommand(words.join('')) : words;
      const { exitCode, code } = await execa(name, args, { stdio: 'inherit', reject: false });
      if (code)
        throw new LegateError(
          'invalid',
          `"${name}" could not be started (${code}). Name a program, then its arguments.`,
        );
      process.exitCode = exitCode ?? 1;
    });
}
