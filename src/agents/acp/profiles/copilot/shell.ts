import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../../../core/environment.ts';
import { shellQuote } from '../../../../core/text.ts';
import type { SandboxEntry, SandboxRoute } from '../../../agent.ts';
import { bashOf, scriptIn, writeShim } from '../../shim.ts';
import { ownHome } from './home.ts';
import { hookFlags } from './hooks.ts';

const SHIM = 'confined';

export const sandboxRoute: SandboxRoute = {
  runs: (argv, command) => scriptIn(argv) === command,
  readable: ({ env }) => [join(ownHome(env), 'skills')],
};

/** The flags and variables that send Copilot's commands to the sandbox. */
export function confine(sandbox: SandboxEntry, env: Environment): { args: string[]; env: Environment } {
  writeShim(sandbox, SHIM, bashOf(env), ['set -- -c "$1"']);
  // Copilot has no setting for its shell, so a hook puts each command, as one quoted word, after the shim.
  const hook = String.raw`if (typeof args?.command === 'string') {
  const word = "'" + args.command.split("'").join("'\\''") + "'";
  answer({ modifiedArgs: { ...args, command: ${JSON.stringify(prefixFor(sandbox))} + word } });
}`;
  // Long outputs go there for commands to read. Copilot writes them unconfined, so no command may plant a link there.
  const tmp = join(sandbox.shimDir, 'tmp');
  mkdirSync(tmp, { recursive: true });
  return { args: hookFlags(sandbox.shimDir, 'bash', hook), env: { TMPDIR: tmp } };
}

/** The model's own command. Undefined unless the line is exactly what the hook makes of it. */
export function unwrapped(line: string, sandbox: SandboxEntry): string | undefined {
  const prefix = prefixFor(sandbox);
  const command = line.slice(prefix.length + 1, -1).replaceAll(`'\\''`, "'");
  return line === `${prefix}'${command.replaceAll("'", `'\\''`)}'` ? command : undefined;
}

function prefixFor({ shimDir }: SandboxEntry): string {
  return `${shellQuote(join(shimDir, SHIM))} `;
}
