import { homedir } from 'node:os';
import { join } from 'node:path';
import { parse, stringify, TomlError } from 'smol-toml';
import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { envFlags, type Host, isCurrent, keepingVariables, readSettings, SERVER_NAME } from './host.ts';

/** Codex gives an MCP server almost none of its environment, and the agents need these. Names only: no value is stored. */
const PASSED_VARIABLES = `
  ANTHROPIC_API_KEY ANTHROPIC_AUTH_TOKEN ANTHROPIC_BASE_URL ANTHROPIC_MODEL CLAUDE_CODE_OAUTH_TOKEN CLAUDE_CONFIG_DIR
  CLAUDE_CODE_USE_BEDROCK CLAUDE_CODE_USE_VERTEX ANTHROPIC_VERTEX_PROJECT_ID CLOUD_ML_REGION
  CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC DISABLE_TELEMETRY DISABLE_AUTOUPDATER DO_NOT_TRACK
  AWS_PROFILE AWS_REGION AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN AWS_BEARER_TOKEN_BEDROCK
  OPENAI_API_KEY OPENAI_BASE_URL CODEX_API_KEY CODEX_HOME OPENROUTER_API_KEY OPENCODE_CONFIG
  GEMINI_API_KEY GOOGLE_API_KEY GOOGLE_GEMINI_BASE_URL GOOGLE_CLOUD_PROJECT GOOGLE_CLOUD_LOCATION GOOGLE_APPLICATION_CREDENTIALS
  COPILOT_GITHUB_TOKEN COPILOT_HOME GH_TOKEN GITHUB_TOKEN
  HTTP_PROXY HTTPS_PROXY NO_PROXY http_proxy https_proxy no_proxy NODE_EXTRA_CA_CERTS SSL_CERT_FILE
  XDG_CONFIG_HOME XDG_DATA_HOME XDG_RUNTIME_DIR TMUX_TMPDIR DISPLAY DBUS_SESSION_BUS_ADDRESS LEGATE_HOME LEGATE_CLUSTER_URL`
  .trim()
  .split(/\s+/);

const HEADER = new RegExp(String.raw`^\s*\[\s*mcp_servers\.["']?${SERVER_NAME}["']?\s*\].*$`, 'm');

const entrySchema = z.looseObject({
  command: z.string().optional(),
  args: z.array(z.string()).optional(),
  env: z.record(z.string(), z.string()).optional(),
});

const settingsSchema = z.object({
  mcp_servers: z
    .object({ [SERVER_NAME]: entrySchema.optional() })
    .optional()
    .catch(undefined),
  model_providers: z.record(z.string(), z.object({ env_key: z.string().optional() })).catch({}),
});

export const codex: Host = {
  install(entry, env) {
    const file = fileOf(env);
    const { stored, providerKeys } = read(readSettings(file), file);
    const { command: _, args: __, env: ___, ...own } = stored ?? {};
    // Codex's command has no flags for these, and it replaces the whole entry.
    const wanted = {
      // Without it, a first request that is sent before the server is up has no tools.
      required: true,
      tool_timeout_sec: LIMITS.maxWaitSeconds + 60,
      env_vars: [...new Set([...PASSED_VARIABLES, ...providerKeys])],
      ...own,
    };
    const summary = `set ${Object.keys(wanted).join(', ')} under [mcp_servers.${SERVER_NAME}]`;
    const edit = { file, summary, change: (text: string) => withMissing(wanted, text, file) };
    if (isCurrent(stored, entry)) return Object.keys(wanted).every((key) => key in own) ? [] : [edit];
    const flags = envFlags('--env', keepingVariables(entry, stored));
    return [{ run: ['mcp', 'add', SERVER_NAME, ...flags, '--', entry.command, ...entry.args] }, edit];
  },
  uninstall: (env) =>
    read(readSettings(fileOf(env)), fileOf(env)).stored ? [{ run: ['mcp', 'remove', SERVER_NAME] }] : [],
};

function fileOf(env: Environment): string {
  return join(env.CODEX_HOME ?? join(homedir(), '.codex'), 'config.toml');
}

function read(text: string, file: string) {
  try {
    const { mcp_servers, model_providers } = settingsSchema.parse(parse(text));
    return {
      stored: mcp_servers?.[SERVER_NAME],
      providerKeys: Object.values(model_providers).flatMap(({ env_key }) => env_key ?? []),
    };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    throw new LegateError(
      'invalid',
      `${file}, line ${error.line}: this is not valid TOML, so it was left as it is. Fix that line.`,
    );
  }
}

/** Adds lines and changes none, so every comment stays. */
function withMissing(wanted: Record<string, unknown>, text: string, file: string): string {
  const { stored = {} } = read(text, file);
  const missing = Object.entries(wanted).filter(([key]) => !(key in stored));
  const isTable = ([, value]: [string, unknown]) => typeof value === 'object' && !Array.isArray(value);
  const lines = stringify(Object.fromEntries(missing.filter((each) => !isTable(each)))).trimEnd();
  const tables = Object.fromEntries(missing.filter(isTable));
  if (!HEADER.test(text))
    throw new LegateError(
      'invalid',
      `${file} has no [mcp_servers.${SERVER_NAME}] table. Add these settings to its entry yourself:\n${lines}`,
    );
  const after = Object.keys(tables).length > 0 ? `\n${stringify({ mcp_servers: { [SERVER_NAME]: tables } })}\n` : '';
  return text.replace(HEADER, (header) => `${header}\n${lines}`) + after;
}
