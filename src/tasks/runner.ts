import { runAgentTask } from './agent/loop.ts';
import { runCommand } from './command/command.ts';
import { runFlow } from './flow/flow.ts';
import { runPilot } from './pilot/pilot.ts';
import type { Outcome, Run } from './run.ts';
import type { Services } from './services.ts';

/** Hands a run to the runner of its kind. */
export function runTask(run: Run, services: Services): Promise<Outcome> {
  if (run.isKind('agent')) return run.spec.remote ? services.cluster.run(run) : runAgentTask(run, services);
  if (run.isKind('flow')) return runFlow(run, services);
  if (run.isKind('command')) return runCommand(run, services);
  if (run.isKind('pilot')) return runPilot(run, services);
  throw new Error(`No runner for tasks of kind ${run.spec.kind}.`);
}
