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
import { addWorkerCommand } from './commands/worker.ts';
import { arrangeHelp } from './help.ts';
import { type AddCommands, runCommands } from './run-commands.ts';

/** `help.ts` groups them. A command loads what is heavy only when it runs. */
const COMMANDS: AddCommands[] = [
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
  addWorkerCommand,
  addPolicyCommands,
  addSetUpCommands,
  addDaemonCommands,
];

export function runCli(argv: string[]): Promise<void> {
  return runCommands((program, client) => {
    for (const add of COMMANDS) add(program, client);
    program
      .command('mcp')
      .description('serve MCP on stdin and stdout')
      .option('--sessions-only', 'offer only the cli_* tools');
    arrangeHelp(program);
  }, argv);
}
