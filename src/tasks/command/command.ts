import { appendFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Failure, FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { CommandTask } from '../../core/task.ts';
import type { CommandLine, StartedCommand } from '../../core/terminal.ts';
import { folderProblem } from '../../sessions/caller.ts';
import { isIn, readTable } from '../../system/process-table.ts';
import { endTrees } from '../../system/process-tree.ts';
import { type Outcome, type Run, SHUTTING_DOWN } from '../run.ts';
import type { Services } from '../services.ts';
import { denialOf } from './draft.ts';
import { type CommandEnd, inputPipeOf, readCommandEnd } from './keeper-protocol.ts';
import { endFileOf, launch } from './launch.ts';
import { outputTail, readRange, sizeOf } from './output.ts';
import { inTerminal } from './terminal.ts';

const LOOK_MS = 50;
/** Asking whether a process lives is costly on some systems, and only matters when its keeper was killed outright. */
const LOOKS_FOR_EACH_PULSE = 20;

type CommandServices = Pick<Services, 'home' | 'config' | 'store' | 'sessions' | 'commandLines'>;

/** Starts the command unless that has been done, and follows it to its end. A confined child's runs in its sandbox. */
export async function runCommand(run: Run<CommandTask>, services: CommandServices): Promise<Outcome> {
  const { progress, ownerId } = run.task;
  if (progress.launch) return follow(run, progress.launch, services);
  const given = commandLineFor(run, services);
  run.note(`$ ${given.command}`);
  const line = run.spec.hasTerminal ? inTerminal(given, run.env, ownerId !== undefined) : given;
  const owner = ownerId === undefined ? undefined : services.store.sessions.get(ownerId);
  const sandbox = owner?.permissions.isConfined ? await services.sessions.sandboxes.hold(owner, run.env) : undefined;
  try {
    return await follow(run, await launch(run, line, sandbox?.entry.program, services), services);
  } finally {
    await sandbox?.release();
  }
}

async function follow(run: Run<CommandTask>, launched: StartedCommand, services: CommandServices): Promise<Outcome> {
  const endFile = endFileOf(services.home, launched.tag);
  for (let look = 0; !readCommandEnd(endFile) && !run.signal.aborted; look++) {
    if (look % LOOKS_FOR_EACH_PULSE === 0 && !isIn(await readTable(), launched.keeper)) break;
    await sleep(LOOK_MS);
  }
  if (run.signal.reason === SHUTTING_DOWN) throw SHUTTING_DOWN;
  if (!readCommandEnd(endFile))
    await endTrees([{ tag: launched.tag, root: launched.keeper }]).then(() => endLine(launched));
  const ending = readCommandEnd(endFile);
  // Once stopped, a command may exit with any code, even 0.
  const exitCode = ending?.how === 'exited' && !run.signal.aborted ? ending.code : undefined;
  services.store.commit(() => {
    services.store.tasks.setResult(run.id, outputTail(launched, services.store.secrets));
    run.update({ exitCode });
    run.advance({ exitedAt: ending?.at, outputEnd: sizeOf(launched.log) });
    if (ending?.logError) run.found({ notes: [`The log is not whole: writing it failed with ${ending.logError}.`] });
  });
  // After the task is settled: until then, a daemon that comes next still needs it.
  setImmediate(() => rmSync(endFile, { force: true }));
  rmSync(inputPipeOf(endFile), { force: true });
  // Only a retry needs it, and only for values that are not stored.
  if (exitCode === 0 || run.spec.envNames.length === 0) services.commandLines.delete(run.id);
  if (exitCode !== 0) throw new FailureError(failureFor(ending, run.task.timeoutSeconds));
  return 'completed';
}

function commandLineFor(
  run: Run<CommandTask>,
  services: Pick<Services, 'home' | 'config' | 'store' | 'commandLines'>,
): CommandLine {
  const { prompt } = services.store.tasks.textsOf(run.id);
  const isStoredWhole = run.spec.envNames.length === 0;
  const line = services.commandLines.get(run.id) ?? (isStoredWhole ? { command: prompt, env: {} } : undefined);
  if (!line) {
    const message = 'Its env values were never stored, and the daemon has restarted. Start the command anew.';
    throw new FailureError({ kind: 'resume_failed', message });
  }
  const { cwd } = run.task;
  const problem = folderProblem(cwd);
  if (problem) throw new FailureError({ kind: 'workspace', message: `${cwd} ${problem}. Restore it, then retry.` });
  const denial = denialOf(line, cwd, run.env, services);
  if (denial) throw new FailureError({ kind: 'rejected', message: denial });
  return line;
}

/** A keeper that was killed may have stopped in the middle of a line. */
function endLine({ log }: StartedCommand): void {
  const size = sizeOf(log);
  if (size > 0 && String(readRange(log, size - 1, size)) !== '\n') appendFileSync(log, '\n');
}

function failureFor(ending: CommandEnd | undefined, seconds: number = LIMITS.commandSeconds): Failure {
  switch (ending?.how) {
    case 'exited': {
      const how = ending.cause ? `was killed by ${ending.cause}` : `exited with code ${ending.code}`;
      return { kind: 'command_failed', message: `The command ${how}.` };
    }
    case 'timed_out':
      return {
        kind: 'timed_out',
        message: `The command ran past its limit of ${seconds} s. Start it with a higher timeout_seconds.`,
      };
    case 'unstarted':
      return { kind: 'command_failed', message: `The command could not be started (${ending.cause}).` };
    case 'killed':
      return { kind: 'interrupted', message: `Its pane or process was killed (${ending.cause}) before it ended.` };
    default:
      return { kind: 'interrupted', message: 'It was killed, or the machine restarted: it left no exit code.' };
  }
}
