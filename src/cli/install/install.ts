import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { findAgent } from '../../agents/catalog.ts';
import { openConfig } from '../../agents/checked-config.ts';
import { type Home, makePrivateFolder } from '../../config/home.ts';
import { type Environment, environmentOf } from '../../core/environment.ts';
import { LegateError, refuseIf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine, shellQuote } from '../../core/text.ts';
import { WAKE_VARIABLE } from '../../mcp/wake-codex.ts';
import { legateCommand } from '../../system/installation.ts';
import { type JsonOption, printJson, show } from '../output.ts';
import { codex } from './codex.ts';
import { type Host, type InstallStep, readSettings, SERVER_NAME, type ServerEntry, writeSettings } from './host.ts';
import { claude, copilot, gemini, opencode } from './json-hosts.ts';
import { pluginSteps } from './plugin.ts';

export interface InstallOptions extends JsonOption {
  print?: boolean;
  dryRun?: boolean;
  undo?: boolean;
  plugin?: boolean;
  /** Unset leaves it as it is. */
  wake?: boolean;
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

  refuseIf(
    options.wake !== undefined && name !== 'codex' ? '--wake is for codex. Leave it out.' : undefined,
    'invalid',
  );
  refuseIf(
    options.plugin && !host.plugin ? `There is no plugin for ${name}. Leave out --plugin.` : undefined,
    'invalid',
  );
  if (options.wake !== undefined)
    entry.env = { ...entry.env, [WAKE_VARIABLE]: options.wake ? commandOf(name, home)[0] : '' };

  const steps = options.undo ? stepsToUndo(host, options, env) : stepsToInstall(name, host, entry, options, env, home);
  for (const step of options.dryRun ? [] : steps) await take(step, name, home);
  const lines = steps.map((step) => describe(name, step));
  const outcome = options.undo
    ? `Legate${options.plugin ? "'s plugin" : ''} is not registered with ${name}.`
    : `Legate is registered with ${name}. Start ${name} anew to use it.`;
  const closing = steps.length === 0 ? `Nothing to do. ${outcome}` : options.dryRun ? 'Nothing was changed.' : outcome;
  const advice = options.undo || options.dryRun ? [] : (host.advice?.(env) ?? []);
  show(
    options,
    { host: name, steps: lines, changed: steps.length > 0 && !options.dryRun },
    [...lines, closing, ...advice].join('\n'),
  );
}

/** A plugin that is on is kept up to date, and one that was installed by hand would be a second server. */
function stepsToInstall(
  name: string,
  host: Host,
  entry: ServerEntry,
  options: InstallOptions,
  env: Environment,
  home: Home,
) {
  const { plugin } = host;
  const hasPlugin = plugin && (options.plugin || plugin.find(env)?.isOn);
  return [...host.install(entry, env), ...(hasPlugin ? pluginSteps(name, plugin, env, home) : [])];
}

function stepsToUndo(host: Host, { plugin: onlyPlugin }: InstallOptions, env: Environment) {
  return [...(host.plugin?.find(env) ? host.plugin.remove(env) : []), ...(onlyPlugin ? [] : host.uninstall(env))];
}

async function take(step: InstallStep, name: string, home: Home): Promise<void> {
  if ('run' in step) return runHostCommand(name, step, home);
  if ('file' in step) return writeSettings(step.file, step.change(readSettings(step.file)));
  makePrivateFolder(home.root);
  rmSync(step.folder, { recursive: true, force: true });
  for (const [path, text] of step.files) writeSettings(join(step.folder, path), text);
}

function commandOf(name: string, home: Home) {
  return findAgent(name, { config: openConfig(home).current(), env: environmentOf(process.env), home }).command;
}

async function runHostCommand(name: string, { run: args, asks }: { run: string[]; asks?: boolean }, home: Home) {
  const [program, ...start] = commandOf(name, home);
  // Its questions go to stderr, so that --json stays JSON.
  const { failed, all, shortMessage } = await (asks
    ? execa(program, [...start, ...args], { stdio: ['inherit', 2, 'inherit'], reject: false })
    : execa(program, [...start, ...args], {
        stdin: 'ignore',
        all: true,
        reject: false,
        timeout: LIMITS.agentStartSeconds * 1000,
      }));
  if (!failed) return;
  const said = oneLine(all || shortMessage || '', 600);
  const fix = asks
    ? 'Run this again in a terminal, and answer its questions.'
    : args[0] === 'mcp'
      ? 'Fix that, or add the JSON of "legate install --print" yourself.'
      : 'Fix that, and run this again.';
  throw new LegateError('unavailable', `"${name} ${args.slice(0, 2).join(' ')}" failed: ${said} ${fix}`);
}

function describe(host: string, step: InstallStep): string {
  if ('folder' in step) return `copy the plugin to ${step.folder}`;
  return 'run' in step ? `run: ${[host, ...step.run].map(shellQuote).join(' ')}` : `edit ${step.file}: ${step.summary}`;
}
