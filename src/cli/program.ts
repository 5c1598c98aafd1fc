import { addApproveCommand } from './commands/approve.ts';
import { addAttachCommand } from './commands/attach.ts';
import { addControlCommands } from './commands/control.ts';
import { addDaemonCommands } from './commands/daemon.ts';
import { addExecCommand } from './commands/exec.ts';
import { addJobsCommand } from './commands/jobs.ts';
import { addLandCommand } from './commands/land.ts';
import { addLogCommands } from './commands/logs.ts';
import { addMetricsCommand } from './commands/metrics.ts';
import { addOutsideCommand } from './commands/outside.ts';
import { addPilotCommand } from './commands/pilot.ts';
import { addPolicyCommands } from './commands/policy.ts';
import { addPoolCommands } from './commands/pool.ts';
import { addResultCommands } from './commands/results.ts';
import { addRunCommands } from './commands/run.ts';
import { addServeCommands } from './commands/serve.ts';
import { addSessionCommands } from './commands/sessions.ts';
import { addSetUpCommands } from './commands/set-up.ts';
import { addWaitCommand } from './commands/wait.ts';
import { addWorkerCommand } from './commands/worker.ts';
import { arrangeHelp } from './help.ts';
import { START_COMMANDS } from './options.ts';
import { type AddCommands, runCommands } from './run-commands.ts';

/** `help.ts` groups them. A command loads what is heavy only when it runs. */
const COMMANDS: AddCommands[] = [
  addRunCommands,
  addSessionCommands,
  addJobsCommand,
  addLogCommands,
  addResultCommands,
  addMetricsCommand,
  addExecCommand,
  addOutsideCommand,
  addPilotCommand,
  addAttachCommand,
  addWaitCommand,
  addApproveCommand,
  addControlCommands,
  addLandCommand,
  addPoolCommands,
  addServeCommands,
  addWorkerCommand,
  addPolicyCommands,
  addSetUpCommands,
  addDaemonCommands,
];

export async function runCli(argv: string[]): Promise<void> {
  const named = argv[2] === 'help' ? argv[3] : argv[2];
  const starter = START_COMMANDS.find((name) => name === named);
  // The schemas take time to load, which the other commands need not spend.
  const flags = starter && (await import('./argument-flags.ts'));
  return runCommands((program, client) => {
    for (const add of COMMANDS) add(program, client);
    const command = program.commands.find((each) => each.name() === starter);
    if (flags && command) flags.addArgumentFlags(command, starter);
    program
      .command('mcp')
      .description('serve MCP on stdin and stdout')
      .option('--sessions-only', 'offer only the cli_* tools');
    arrangeHelp(program);
  }, argv);
}
