import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../../../core/environment.ts';
import { shellQuote } from '../../../../core/text.ts';
import type { SandboxEntry, SandboxRoute } from '../../../agent.ts';
import { bashOf, scriptIn, writeShim } from '../../shim.ts';
import { writeWhole } from '../../support-file.ts';
import { ownHome } from './home.ts';

const SHIM = 'confined';

/** Copilot has no setting for its shell, so this hook puts each command, as one quoted word, after the shim. */
const HOOK = String.raw`
const { toolName, toolArgs } = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
const args = typeof toolArgs === 'string' ? JSON.parse(toolArgs) : toolArgs;
if (toolName === 'bash' && typeof args?.command === 'string') {
  const command = process.argv[2] + "'" + args.command.split("'").join("'\\''") + "'";
  process.stdout.write(JSON.stringify({ modifiedArgs: { ...args, command } }));
}
`;

export const sandboxRoute: SandboxRoute = {
  runs: (argv, command) => scriptIn(argv) === command,
  readable: ({ env }) => [join(ownHome(env), 'skills')],
};

/** The flags and variables that send Copilot's commands to the sandbox. */
export function confine(sandbox: SandboxEntry, env: Environment): { args: string[]; env: Environment } {
  writeShim(sandbox, SHIM, bashOf(env), ['set -- -c "$1"']);
  const plugin = join(sandbox.shimDir, 'plugin');
  const script = join(plugin, 'hook.cjs');
  const bash = `exec ${[process.execPath, script, prefixFor(sandbox)].map(shellQuote).join(' ')}`;
  const hooks = { preToolUse: [{ type: 'command', matcher: 'bash', bash }] };
  writeWhole(script, HOOK);
  writeWhole(join(plugin, 'hooks.json'), JSON.stringify({ version: 1, hooks }));
  writeWhole(join(plugin, 'plugin.json'), JSON.stringify({ name: 'legate', hooks: 'hooks.json' }));
  // Long outputs go there for commands to read. Copilot writes them unconfined, so no command may plant a link there.
  const tmp = join(sandbox.shimDir, 'tmp');
  mkdirSync(tmp, { recursive: true });
  return { args: ['--plugin-dir', plugin], env: { TMPDIR: tmp } };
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
