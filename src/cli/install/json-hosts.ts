import { homedir } from 'node:os';
import { join } from 'node:path';
import { applyEdits, modify, type ParseError, parse } from 'jsonc-parser';
import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import {
  CALL_SECONDS,
  envFlags,
  type Host,
  type InstallStep,
  isCurrent,
  keepingVariables,
  marketplaceSteps,
  PLUGIN_ID,
  type PluginHost,
  readSettings,
  SERVER_NAME,
} from './host.ts';

const variables = z.record(z.string(), z.string()).optional().catch(undefined);
const usualEntry = z.looseObject({
  command: z.string().catch(''),
  args: z.array(z.string()).catch([]),
  env: variables,
});
const opencodeEntry = z.looseObject({ command: z.array(z.string()).catch([]), environment: variables });
const marketplace = z.object({ source: z.object({ path: z.string().catch('') }) });
const table = z.record(z.string(), z.unknown()).optional().catch(undefined);

const claudeFile = (env: Environment) => join(env.CLAUDE_CONFIG_DIR ?? homedir(), '.claude.json');
const claudeFolder = (env: Environment) => env.CLAUDE_CONFIG_DIR ?? join(homedir(), '.claude');
const geminiFolder = (env: Environment) => join(env.GEMINI_CLI_HOME ?? homedir(), '.gemini');
const geminiFile = (env: Environment) => join(geminiFolder(env), 'settings.json');
const copilotFolder = (env: Environment) => env.COPILOT_HOME ?? join(homedir(), '.copilot');
const copilotFile = (env: Environment) => join(copilotFolder(env), 'mcp-config.json');
const opencodeFiles = (env: Environment) =>
  ['opencode.jsonc', 'opencode.json', 'config.json'].map((name) =>
    join(env.XDG_CONFIG_HOME ?? join(homedir(), '.config'), 'opencode', name),
  );

const REMOVE = { run: ['mcp', 'remove', '--scope', 'user', SERVER_NAME] };

export const claude: Host = {
  install(entry, env) {
    const stored = usualEntry.safeParse(entryIn(claudeFile(env))).data;
    if (isCurrent(stored, entry)) return [];
    const flags = envFlags('--env', keepingVariables(entry, stored));
    return [
      ...(stored ? [REMOVE] : []),
      { run: ['mcp', 'add', '--scope', 'user', SERVER_NAME, ...flags, '--', entry.command, ...entry.args] },
    ];
  },
  uninstall: (env) => (entryIn(claudeFile(env)) ? [REMOVE] : []),
  plugin: marketplaceHost((env) => join(claudeFolder(env), 'settings.json'), {
    run: ['plugin', 'marketplace', 'remove', SERVER_NAME],
  }),
};

export const gemini: Host = {
  install(entry, env) {
    const stored = usualEntry.safeParse(entryIn(geminiFile(env))).data;
    const timeout = stored?.timeout ?? CALL_SECONDS * 1000;
    if (isCurrent(stored, entry))
      return stored?.timeout === undefined ? [setEntry(geminiFile(env), 'mcpServers', { ...stored, timeout })] : [];
    const flags = [...envFlags('--env', keepingVariables(entry, stored)), '--timeout', String(timeout)];
    return [{ run: ['mcp', 'add', '--scope', 'user', ...flags, SERVER_NAME, entry.command, ...entry.args] }];
  },
  uninstall: (env) => (entryIn(geminiFile(env)) ? [REMOVE] : []),
  plugin: {
    find(env) {
      const record = join(geminiFolder(env), 'extensions', SERVER_NAME, '.gemini-extension-install.json');
      const source = settingsIn(record)?.source;
      return typeof source === 'string' ? { source, isOn: true } : undefined;
    },
    add: (folder) => [{ run: ['extensions', 'install', folder], asks: true }],
    remove: () => [{ run: ['extensions', 'uninstall', SERVER_NAME] }],
  },
};

/** Its own command drops the file's comments. */
export const copilot: Host = {
  install(entry, env) {
    const stored = usualEntry.safeParse(entryIn(copilotFile(env))).data;
    if (isCurrent(stored, entry)) return [];
    return [
      setEntry(copilotFile(env), 'mcpServers', {
        type: 'local',
        tools: ['*'],
        ...stored,
        ...keepingVariables(entry, stored),
      }),
    ];
  },
  uninstall: (env) => (entryIn(copilotFile(env)) ? [setEntry(copilotFile(env), 'mcpServers', undefined)] : []),
  plugin: marketplaceHost((env) => join(copilotFolder(env), 'settings.json'), {
    run: ['plugin', 'marketplace', 'remove', SERVER_NAME, '--force'],
  }),
};

/** It has a command to add a server, but none to remove one. */
export const opencode: Host = {
  install(entry, env) {
    const found = opencodeEntry.safeParse(
      opencodeFiles(env)
        .map((file) => entryIn(file, 'mcp'))
        .find(Boolean),
    ).data;
    const stored = found && { command: found.command[0], args: found.command.slice(1), env: found.environment };
    if (isCurrent(stored, entry)) return [];
    const flags = envFlags('--env', keepingVariables(entry, stored));
    return [{ run: ['mcp', 'add', SERVER_NAME, ...flags, '--', entry.command, ...entry.args] }];
  },
  uninstall: (env) =>
    opencodeFiles(env)
      .filter((file) => entryIn(file, 'mcp'))
      .map((file) => setEntry(file, 'mcp', undefined)),
};

/** Claude Code and Copilot CLI keep their plugins alike. */
function marketplaceHost(settingsOf: (env: Environment) => string, removal: InstallStep): PluginHost {
  return {
    find(env) {
      const source = marketplace.safeParse(entryIn(settingsOf(env), 'extraKnownMarketplaces')).data?.source;
      const isOn = table.parse(settingsIn(settingsOf(env))?.enabledPlugins)?.[PLUGIN_ID] === true;
      return source && { source: source.path, isOn };
    },
    add: (folder) => marketplaceSteps('install', folder),
    remove: () => [removal],
  };
}

function entryIn(file: string, key = 'mcpServers'): unknown {
  return table.parse(settingsIn(file)?.[key])?.[SERVER_NAME];
}

function settingsIn(file: string) {
  const text = readSettings(file);
  const errors: ParseError[] = [];
  const settings: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [error] = errors;
  if (!error) return table.parse(settings);
  const line = text.slice(0, error.offset).split('\n').length;
  throw new LegateError(
    'invalid',
    `${file}, line ${line}: this is not valid JSON, so it was left as it is. Fix that line.`,
  );
}

function setEntry(file: string, key: string, value: object | undefined): InstallStep {
  const formattingOptions = value && { insertSpaces: true, tabSize: 2 };
  return {
    file,
    summary: `${value ? 'set' : 'remove'} ${key}.${SERVER_NAME}`,
    change: (text) => applyEdits(text, modify(text, [key, SERVER_NAME], value, { formattingOptions })),
  };
}
