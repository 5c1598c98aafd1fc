import { execa } from 'execa';
import { findAgent } from '../../agents/catalog.ts';
import { openConfig } from '../../agents/checked-config.ts';
import type { Home } from '../../config/home.ts';
import { environmentOf } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine, shellQuote } from '../../core/text.ts';
import { legateCommand } from '../../system/installation.ts';
import { type JsonOption, printJson, show } from '../output.ts';
import { codex } from './codex.ts';
import { type Host, type InstallStep, readSettings, SERVER_NAME, type ServerEntry, writeSettings } from './host.ts';
import { claude, copilot, gemini, opencode } from './json-hosts.ts';

export interface InstallOptions extends JsonOption {
  print?: boolean;
  dryRun?: boolean;
  undo?: boolean;
}

const HOSTS = new Map<string, Host>(Object.entries({ claude, codex, gemini, opencode, copilot }));

/** Registers this very installation with a host. It never touches the host's own prompts or permissions. */
export async function install(typed: string | undefined, options: InstallOptions, home: Home): Promise<void> {
  const env = environmentOf(process.env);
  const [command, ...args] = legateCommand('mcp');
  const entry: ServerEntry = { command, args, env: env.LEGATE_HOME ? { LEGATE_HOME: home.root } : undefined };
  if (options.print) return printJson({ mcpServers: { [SERVER_NAME]: entry } });
  const name = typed?.toLowerCase() ?? '';
  const host = HOSTS.get(name);
  if (!host)
    throw new LegateError(
      'invalid',
      `Name a host: ${[...HOSTS.keys()].join(', ')}. For any other, --print gives the JSON.`,
    );

  const steps = options.undo ? host.uninstall(env) : host.install(entry, env);
  for (const step of options.dryRun ? [] : steps) {
    if ('run' in step) await runHostCommand(name, step.run, home);
    else writeSettings(step.file, step.change(readSettings(step.file)));
  }
  const lines = steps.map((step) => describe(name, step));
  const outcome = options.undo
    ? `Legate is not registered with ${name}.`
    : `Legate is registered with ${name}. Start ${name} anew to use it.`;
  const closing = steps.length === 0 ? `Nothing to do. ${outcome}` : options.dryRun ? 'Nothing was changed.' : outcome;
  show(
    options,
    { host: name, steps: lines, changed: steps.length > 0 && !options.dryRun },
    [...lines, closing].join('\n'),
  );
}

async function runHostCommand(name: string, args: string[], home: Home): Promise<void> {
  const [program, ...start] = findAgent(name, {
    config: openConfig(home).current(),
    env: environmentOf(process.env),
    home,
  }).command;
  const timeout = LIMITS.agentStartSeconds * 1000;
  const { failed, all, shortMessage } = await execa(program, [...start, ...args], {
    stdin: 'ignore',
    all: true,
    reject: false,
    timeout,
  });
  if (!failed) return;
  const said = oneLine(all || shortMessage || '', 600);
  throw new LegateError(
    'unavailable',
    `"${name} ${args.slice(0, 2).join(' ')}" failed: ${said} Fix that, or add the JSON of "legate install --print" yourself.`,
  );
}

function describe(host: string, step: InstallStep): string {
  return 'run' in step ? `run: ${[host, ...step.run].map(shellQuote).join(' ')}` : `edit ${step.file}: ${step.summary}`;
}
