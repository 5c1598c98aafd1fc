import { idFrom } from '../core/ids.ts';
import { removeTmpFolder } from '../sandbox/folders.ts';
import { type Explanation, noticeOf } from '../sandbox/walls.ts';
import { runShell, type ShellResult, type ShellRun } from '../system/shell.ts';
import type { Spawn } from '../system/spawn.ts';
import { type ConfinedWork, openSandbox } from './confinement.ts';
import type { SessionServices } from './services.ts';

export interface ConfinedResult extends ShellResult {
  /** The walls of the sandbox that a failed run hit. */
  walls?: Explanation;
}

/** Runs a script in a sandbox of its own, so nothing that a child left in its /tmp or on its ports can answer for it. */
export async function runConfined(
  spawn: Spawn,
  run: ShellRun,
  work: Omit<ConfinedWork, 'id' | 'env'>,
  services: Pick<SessionServices, 'home' | 'config' | 'store' | 'spawnFor'>,
): Promise<ConfinedResult> {
  const id = idFrom('c');
  let hit: Explanation | undefined;
  const onWalls = (explanation: Explanation) => {
    hit = explanation;
    return '';
  };
  try {
    const sandbox = await openSandbox({ ...work, id, env: run.env }, { onWalls }, services);
    const confined: Spawn = (request) => spawn({ ...request, command: [sandbox.entry.program, ...request.command] });
    const result = await runShell(confined, run).finally(() => sandbox.close());
    return { ...result, walls: result.passed ? undefined : hit };
  } finally {
    await removeTmpFolder(id);
  }
}

/** The output, and after it what the sandbox has to say of it. */
export function withWalls(output: string, walls: Explanation | undefined): string {
  return walls ? `${output.trimEnd()}\n${noticeOf(walls)}` : output;
}
