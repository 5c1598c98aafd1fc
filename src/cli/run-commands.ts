import { Command, CommanderError } from 'commander';
import { Client } from '../client/client.ts';
import type { Refusal } from '../core/errors.ts';
import { refusalOf } from '../core/failure.ts';
import { BUILD } from '../system/installation.ts';
import { wrap } from './layout.ts';
import { EXIT, printJson, warn } from './output.ts';

export type AddCommands = (program: Command, client: Client) => void;

/** Parses the arguments, runs their command, and turns any error into a message and an exit code. */
export async function runCommands(add: AddCommands, argv: string[]): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => process.exit());
  const program = new Command('legate')
    .description('Hand work to coding agents, with every command gated.')
    .version(BUILD.version)
    .configureOutput({
      outputError: (text) => complain({ code: 'invalid', message: text.replace(/^error: /, '').trimEnd() }, argv),
    })
    .exitOverride();
  try {
    add(program, new Client());
    await program.parseAsync(argv);
  } catch (error) {
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT.success : EXIT.error;
    if (!(error instanceof CommanderError)) complain(refusalOf(error), argv);
  }
}

function complain({ code, message }: Refusal, argv: string[]): void {
  if (argv.includes('--json')) printJson({ error: message, code });
  warn(wrap(`legate: ${message}`, process.stderr.columns || Number.POSITIVE_INFINITY).join('\n'));
}
