import { Command, CommanderError } from 'commander';
import { Client } from '../client/client.ts';
import { codeOf, type Refusal } from '../core/errors.ts';
import { refusalOf } from '../core/failure.ts';
import { BUILD } from '../system/installation.ts';
import { tell } from './layout.ts';
import { EXIT, lastAct, printJson } from './output.ts';

export type AddCommands = (program: Command, client: Client) => void;

/** Parses the arguments, runs their command, and turns any error into a message and an exit code. */
export async function runCommands(add: AddCommands, argv: string[]): Promise<void> {
  process.stdout.on('error', leave);
  // Remarks that nobody reads are no reason to stop.
  process.stderr.on('error', () => {});
  const program = new Command('legate')
    .description('Hand work to coding agents, with every command gated.')
    .version(BUILD.version)
    .configureOutput({
      outputError: (text) => complain({ code: 'invalid', message: explained(text) }, argv),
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
  tell(`legate: ${message}`);
}

function explained(parserError: string): string {
  const message = parserError.replace(/^error: /, '').trimEnd();
  return /^too many arguments.*Expected [1-9]/.test(message)
    ? `${message} Put a text of several words in quotes.`
    : message;
}

/** A reader such as `head` may leave early. Any other failure has lost output that someone wanted. */
function leave(error: Error): void {
  if (codeOf(error) !== 'EPIPE') {
    tell(`legate: The output could not be written (${codeOf(error)}). Check where it goes.`);
    process.exitCode = EXIT.error;
  }
  void lastAct().finally(() => process.exit());
}
