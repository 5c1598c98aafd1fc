import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import type { Secret } from '../../core/secrets/recognise.ts';

// What the daemon and a keeper tell each other.

/** Sent over a private socket, so that none of it is on disk or in a process list. */
export interface KeeperRequest {
  command: string;
  cwd: string;
  env: Environment;
  /** All that the daemon knows: they stay out of the log, even those that the command does not get. */
  secrets: Secret[];
  tag: string;
  seconds: number;
  log: string;
  endFile: string;
  hasInputPipe: boolean;
  /** Whether a process that made itself a daemon may outlast a command that ends by itself. */
  mayLeaveDaemons: boolean;
}

const commandEnd = z.object({
  how: z.enum(['exited', 'killed', 'timed_out', 'unstarted']),
  at: z.number(),
  code: z.number().optional(),
  /** The signal that ended it, or why it could not be started. */
  cause: z.string().optional(),
  logError: z.string().optional(),
});

export type CommandEnd = z.output<typeof commandEnd>;

/** The named pipe through which a command that has no pane is answered. */
export function inputPipeOf(endFile: string): string {
  return `${endFile}.input`;
}

export function writeCommandEnd(path: string, end: CommandEnd): void {
  writeFileSync(`${path}.new`, JSON.stringify(end), { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}

export function readCommandEnd(path: string): CommandEnd | undefined {
  try {
    return commandEnd.parse(JSON.parse(readFileSync(path, 'utf8')));
  } catch {
    return undefined;
  }
}
