import { addJobsCommand } from './commands/jobs.ts';
import { runCommands } from './run-commands.ts';

/** The entry of a bundle that holds no other command. */
export function runJobs(argv: string[]): Promise<void> {
  return runCommands(addJobsCommand, argv);
}
