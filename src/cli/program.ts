import { Command, CommanderError } from 'commander';
import { Client } from '../client/client.ts';
import { refusalOf } from '../core/failure.ts';
import { BUILD } from '../system/installation.ts';
import { addApproveCommand } from './commands/approve.ts';
import { addAttachCommand } from './commands/attach.ts';
import { addControlCommands } from './commands/control.ts';
import { addDaemonCommands } from './commands/daemon.ts';
import { addExecCommand } from './commands/exec.ts';
import { addJobsCommand } from './commands/jobs.ts';
import { addLogCommands } from './commands/logs.ts';
import { addMetricsCommand } from './commands/metrics.ts';
import { addPilotCommand } from './commands/pilot.ts';
import { addPolicyCommands } from './commands/policy.ts';
import { addPoolCommands } from './commands/pool.ts';
import { addResultCommands } from './commands/results.ts';
import { addRunCommands } from './commands/run.ts';
import { addServeCommands } from './commands/serve.ts';
import { addSetUpCommands } from './commands/set-up.ts';
import { addWaitCommand } from './commands/wait.ts';
import { arrangeHelp } from './help.ts';
import { wrap } from './layout.ts';
import { EXIT, printJson, warn } from './output.ts';

/** `help.ts` groups them. A command loads what is heavy only when it runs. */
const COMMANDS: ((program: Command, client: Client) => void)[] = [
  addRunCommands,
  addJobsCommand,
  addLogCommands,
  addResultCommands,
  addMetricsCommand,
  addExecCommand,
  addPilotCommand,
  addAttachCommand,
  addWaitCommand,
  addApproveCommand,
  addControlCommands,
  addPoolCommands,
  addServeCommands,
  addPolicyCommands,
  addSetUpCommands,
  addDaemonCommands,
];

export async function runCli(argv: string[]): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => process.exit());
  const program = new Command('legate')
    .description('Hand work to coding agents, with every command gated.')
    .version(BUILD.version)
    .configureOutput({ outputError: (text) => complain(text.replace(/^error: /, '').trimEnd()) })
    .exitOverride();
  try {
    const client = new Client();
    for (const add of COMMANDS) add(program, client);
    program
      .command('mcp')
      .description('serve MCP on stdin and stdout')
      .option('--sessions-only', 'offer only the cli_* tools');
    arrangeHelp(program);
    await program.parseAsync(argv);
  } catch (error) {
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT.success : EXIT.error;
    if (error instanceof CommanderError) return;
    const { code, message } = refusalOf(error);
    if (argv.includes('--json')) printJson({ error: message, code });
    complain(message);
  }
}

function complain(message: string): void {
  warn(wrap(`legate: ${message}`, process.stderr.columns || Number.POSITIVE_INFINITY).join('\n'));
}
