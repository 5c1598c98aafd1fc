import type { Home } from '../../config/home.ts';
import { type Environment, environmentOf } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { WAKE_VARIABLE } from '../../mcp/wake-codex.ts';
import { legateCommand } from '../../system/installation.ts';
import { isNewHome, writeFirstConfig } from '../first-config.ts';
import { type JsonOption, printJson, show } from '../output.ts';
import { codex } from './codex.ts';
import { type Host, type InstallStep, SERVER_NAME, type ServerEntry } from './host.ts';
import { claude, copilot, gemini, opencode } from './json-hosts.ts';
import { pluginSteps } from './plugin.ts';
import { commandOf, describeStep, takeStep } from './steps.ts';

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
  if (options.print) return printJson({ mcpServers: { [SERVER_NAME]: entryFor(env, home) } });
  const name = typed?.toLowerCase() ?? '';
  const host = hostNamed(name, options);
  const steps = stepsFor(name, host, options, env, home);
  const { undo, dryRun } = options;
  for (const step of dryRun ? [] : steps) await takeStep(step, name, home);

  const isInstalled = !undo && !dryRun;
  const config = isInstalled && isNewHome(home) ? await writeFirstConfig(home) : undefined;
  const lines = steps.map((step) => describeStep(step, name));
  const outcome = undo
    ? `Legate${options.plugin ? "'s plugin" : ''} is not registered with ${name}.`
    : `Legate is registered with ${name}. Restart ${name} to use it.`;
  const closing =
    steps.length === 0 && !config ? `Nothing to do. ${outcome}` : dryRun ? 'Nothing was changed.' : outcome;
  show(
    options,
    { host: name, steps: lines, changed: steps.length > 0 && !dryRun, sandbox: config?.sandbox },
    [...lines, config?.text ?? [], closing, (isInstalled && host.advice?.(env)) || []].flat().join('\n'),
  );
}

function hostNamed(name: string, { wake, plugin }: InstallOptions): Host {
  const host = HOSTS.get(name);
  const names = [...HOSTS.keys()].join(', ');
  if (!host) throw new LegateError('invalid', `Name a host: ${names}. For any other, --print gives the JSON.`);
  if (wake !== undefined && host !== codex) throw new LegateError('invalid', '--wake is for codex. Leave it out.');
  if (plugin && !host.plugin) throw new LegateError('invalid', `There is no plugin for ${name}. Leave out --plugin.`);
  return host;
}

function stepsFor(name: string, host: Host, options: InstallOptions, env: Environment, home: Home): InstallStep[] {
  const { plugin } = host;
  if (options.undo)
    return [...(plugin?.find(env) ? plugin.remove(env) : []), ...(options.plugin ? [] : host.uninstall(env))];
  const entry = entryFor(env, home);
  if (options.wake !== undefined)
    entry.env = { ...entry.env, [WAKE_VARIABLE]: options.wake ? commandOf(name, home)[0] : '' };
  // A plugin that is on is kept up to date, and one that was installed by hand would be a second server.
  const hasPlugin = plugin && (options.plugin || plugin.find(env)?.isOn);
  return [...host.install(entry, env), ...(hasPlugin ? pluginSteps(name, plugin, env, home) : [])];
}

function entryFor(env: Environment, home: Home): ServerEntry {
  const [command, ...args] = legateCommand('mcp');
  return { command, args, env: env.LEGATE_HOME ? { LEGATE_HOME: home.root } : undefined };
}
