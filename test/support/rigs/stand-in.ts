import { fileURLToPath } from 'node:url';
import { blockOf, startAnthropicModel } from '../models/anthropic.ts';
import type { Rig, RigOptions } from './script.ts';

/** Ways in which the stand-in misbehaves. Unless it ends or hangs, it then takes the next step. */
export type Fault =
  /** Prints this much, in lines of 64 KB: as the model's text, or as noise that is not JSON. */
  | { fault: 'flood' | 'noise'; megabytes: number }
  /** Prints a command's worth of output without asking first. */
  | { fault: 'ungated' }
  /** Prints invalid UTF-8, broken JSON, and JSON of the wrong shape. */
  | { fault: 'garbage' }
  | { fault: 'endless_line' }
  /** Reports a fatal error and stays alive. */
  | { fault: 'fatal' }
  /** From here on only SIGKILL ends it. */
  | { fault: 'never_exits' }
  /** Exits with code 1. With `grandchild`, it leaves a process that holds its pipes. */
  | { fault: 'crash' | 'grandchild' }
  /** Says that it tries its model server again after a 529. */
  | { fault: 'retry' }
  /** Stops answering anything, an interrupt included. */
  | { fault: 'silent' };

const CLI = fileURLToPath(new URL('stand-in-cli.mjs', import.meta.url));

/**
 * A small, fast child for tests of Legate's own state machines. It proves nothing about a real agent's gate.
 * Configure it as `[agents.standin]` with `protocol = "claude"` and this rig's `command`.
 * Its conversations are kept in `$HOME/.stand-in`; without them a resume fails.
 */
export async function startStandIn(options: RigOptions): Promise<Rig & { command: string[] }> {
  const { url, ...model } = await startAnthropicModel(options, (step) => [
    'fault' in step ? { type: 'fault', ...step } : blockOf(step, options.cwd),
  ]);
  return {
    ...model,
    agent: 'standin',
    program: process.execPath,
    command: [process.execPath, CLI],
    env: { STAND_IN_URL: url },
    allowEverything() {},
  };
}
