import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import { WAKE_VARIABLE } from '../../mcp/wake-codex.ts';
import {
  CALL_SECONDS,
  envFlags,
  type Host,
  type InstallStep,
  isCurrent,
  keepingVariables,
  marketplaceSteps,
  PLUGIN_ID,
  readSettings,
  SERVER_NAME,
} from './host.ts';
import { variablesToPass } from './passed-variables.ts';
import { parseToml, setKey, valueAt } from './toml-edit.ts';

const ENTRY = ['mcp_servers', SERVER_NAME];
const CODE_MODE = ['features', 'code_mode'];
/** Codex's default model calls tools from scripts, which show it each result twice and yield after 30 s. */
const DIRECT_TOOLS = 'direct_only_tool_namespaces';
const NAMESPACE = `mcp__${SERVER_NAME}`;

const list = z.array(z.unknown()).catch([]);
const entrySchema = z.looseObject({
  command: z.string().optional(),
  args: z.array(z.string()).optional(),
  env: z.record(z.string(), z.string()).optional(),
});
const providers = z
  .record(
    z.string(),
    z.object({ env_key: z.string().optional(), env_http_headers: z.record(z.string(), z.string()).default({}) }),
  )
  .catch({});

export const codex: Host = {
  install(entry, env) {
    const { file, at, stored } = read(env);
    const { command: _, args: __, env: ___, ...own } = stored ?? {};
    const providerVariables = Object.values(providers.parse(at(['model_providers']))).flatMap((provider) => [
      ...(provider.env_key ? [provider.env_key] : []),
      ...Object.values(provider.env_http_headers),
    ]);
    // Codex's command has no flags for these, and it replaces the whole entry.
    const wanted = {
      // Without it, a first request that is sent before the server is up has no tools.
      required: true,
      tool_timeout_sec: CALL_SECONDS,
      ...own,
      env_vars: grown(own.env_vars, [...variablesToPass(env), ...providerVariables]),
    };
    const variables = keepingVariables(entry, stored);
    const stays = isCurrent(stored, entry) && stored?.env?.[WAKE_VARIABLE] === variables.env?.[WAKE_VARIABLE];
    const add = ['mcp', 'add', SERVER_NAME, ...envFlags('--env', variables), '--', entry.command, ...entry.args];
    return [
      ...(stays ? [] : [{ run: add }]),
      ...setting(file, ENTRY, wanted, stays ? own : {}),
      ...directTools(env, (names) => grown(names, [NAMESPACE])),
    ];
  },

  uninstall: (env) => [
    ...(read(env).stored ? [{ run: ['mcp', 'remove', SERVER_NAME] }] : []),
    ...directTools(env, (names) => names.filter((name) => name !== NAMESPACE)),
  ],

  plugin: {
    find(env) {
      const { at } = read(env);
      const source = at(['marketplaces', SERVER_NAME, 'source']);
      return typeof source === 'string' ? { source, isOn: at(['plugins', PLUGIN_ID, 'enabled']) === true } : undefined;
    },
    add: (folder) => marketplaceSteps('add', folder),
    remove: (env) => [
      ...(read(env).at(['plugins', PLUGIN_ID]) ? [{ run: ['plugin', 'remove', PLUGIN_ID] }] : []),
      { run: ['plugin', 'marketplace', 'remove', SERVER_NAME] },
    ],
  },

  advice(env) {
    const { stored } = read(env);
    return [
      !stored?.env?.[WAKE_VARIABLE] &&
        'Codex can be woken when a task ends, so that it need not wait. The message arrives as if you had typed it, and holds only an id and a status. To turn that on: legate install codex --wake',
      !stored?.default_tools_approval_mode &&
        `"codex exec" cannot ask, so it cancels Legate's calls unless you add: -c mcp_servers.${SERVER_NAME}.default_tools_approval_mode=approve`,
    ].filter((line) => typeof line === 'string');
  },
};

function read(env: Environment) {
  const file = join(env.CODEX_HOME ?? join(homedir(), '.codex'), 'config.toml');
  const settings = parseToml(readSettings(file), file);
  const at = (path: string[]) => valueAt(settings, path);
  return { file, at, stored: entrySchema.safeParse(at(ENTRY)).data };
}

function directTools(env: Environment, change: (names: unknown[]) => unknown[]): InstallStep[] {
  const { file, at } = read(env);
  const names = list.parse(at([...CODE_MODE, DIRECT_TOOLS]));
  const wanted = { [DIRECT_TOOLS]: change(names) };
  if (wanted[DIRECT_TOOLS].length === names.length) return [];
  // The feature may be a plain switch so far.
  const enabled = at(CODE_MODE);
  if (typeof enabled === 'boolean') return setting(file, ['features'], { code_mode: { enabled, ...wanted } });
  return setting(file, CODE_MODE, wanted);
}

/** The edit that gives a table these values, unless it has them. */
function setting(file: string, table: string[], wanted: object, present: Record<string, unknown> = {}): InstallStep[] {
  const due = Object.entries(wanted).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(present[key]));
  const summary = `set ${due.map(([key]) => key).join(', ')} under [${table.join('.')}]`;
  const change = (text: string) => due.reduce((edited, [key, value]) => setKey(edited, table, key, value, file), text);
  return due.length > 0 ? [{ file, summary, change }] : [];
}

function grown(stored: unknown, names: string[]): unknown[] {
  const present = list.parse(stored);
  return [...new Set(names.filter((name) => !present.includes(name))), ...present];
}
