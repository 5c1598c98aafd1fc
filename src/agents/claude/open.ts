import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { type Failure, FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentListener, Launch } from '../agent.ts';
import { notLoggedIn } from '../failures.ts';
import { Conversation } from './conversation.ts';
import { gateUnconfirmed, serverMissing } from './failures.ts';
import { describePayer, HOW_TO_LOG_IN, type Login, loginFor } from './login.ts';
import { Meter } from './meter.ts';
import { Initialized, ServersSet, Settings } from './protocol.ts';
import type { Purpose } from './purpose.ts';
import { ClaudeRpc } from './rpc.ts';

const PROTOCOL_FLAGS = [
  ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
  ...['--permission-prompt-tool', 'stdio', '--permission-mode', 'default'],
  // A repository's settings can run commands at start-up. The user's may hold the login.
  '--setting-sources=user',
];

const MANAGED_FOLDERS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: '/Library/Application Support/ClaudeCode',
  win32: 'C:\\Program Files\\ClaudeCode',
};

/** Starts Claude Code and checks its login and its gate, all before the first prompt. */
export async function open(
  launch: Launch,
  id: string,
  purposeOf: () => Purpose,
  listener: AgentListener,
): Promise<{ conversation: Conversation; payer(): string | undefined }> {
  const { name, cwd, env, signal, resume } = launch;
  signal.throwIfAborted();
  const login = await loginFor(launch);
  const purpose = purposeOf();
  const child = launch.spawn({ command: commandOf(launch, purpose, login), cwd, env: { ...env, ...login.env } });
  const { scratch } = purpose;
  if (scratch) void child.exited.then(() => rm(scratch, { recursive: true, force: true }).catch(() => {}));
  const rpc = new ClaudeRpc(name, child);
  const abort = () => rpc.lose({ kind: 'interrupted', message: `${name} was stopped while it started.` });
  const timer = setTimeout(() => rpc.lose(tooSlow(name)), LIMITS.agentStartSeconds * 1000);
  signal.addEventListener('abort', abort);
  if (signal.aborted) abort();
  try {
    // A key has to outrank the user's settings, and must not be among the arguments.
    const withLogin = { subtype: 'apply_flag_settings', settings: { env: { ...login.env, ...purpose.settings.env } } };
    if (Object.keys(login.env).length > 0) await rpc.call(withLogin, z.unknown());
    const [initialized, settings] = await Promise.all([
      rpc.call({ subtype: 'initialize', ...purpose.initialized }, Initialized),
      rpc.call({ subtype: 'get_settings' }, Settings),
    ]);
    const { tokenSource, apiKeySource = 'none' } = initialized.account;
    if (tokenSource === 'none' && apiKeySource === 'none') throw new FailureError(notLoggedIn(name, HOW_TO_LOG_IN));
    const hole = purpose.isGated && (gateGapIn(initialized, settings) ?? routeGapIn(purpose, settings));
    if (hole) throw new FailureError(gateUnconfirmed(name, hole));
    await connectServers(name, rpc, purpose.ownServers);

    const meter = new Meter(rpc, (spend) => listener.event({ type: 'spend', spend }));
    if (resume) await meter.skipEarlierSpend();
    const context = { name, id, cwd, home: env.HOME, rpc, meter, purpose, listener };
    return {
      conversation: new Conversation(id, settings.applied.model, context),
      payer: () => describePayer(initialized.account, login, env),
    };
  } catch (error) {
    await rpc.end();
    const isUnknown = resume && /No conversation found|--resume requires|Failed to resume/i.test(child.stderrTail());
    throw isUnknown ? new FailureError(resumeFailed(name, resume)) : error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

export function commandOf(
  { command, model }: Launch,
  { flags, settings }: Purpose,
  { apiKeyHelper, env }: Login,
): string[] {
  // An administrator's list of servers shuts out all others by itself, and Claude Code then refuses the flag.
  const isManaged = existsSync(join(MANAGED_FOLDERS[process.platform] ?? '/etc/claude-code', 'managed-mcp.json'));
  const cleared = Object.fromEntries(Object.entries(env).filter(([, value]) => value === ''));
  return [
    ...command,
    ...PROTOCOL_FLAGS,
    ...(isManaged ? [] : ['--strict-mcp-config']),
    `--settings=${JSON.stringify({ ...settings, apiKeyHelper, env: { ...cleared, ...settings.env } })}`,
    ...(model ? [`--model=${model}`] : []),
    ...flags,
  ];
}

async function connectServers(name: string, rpc: ClaudeRpc, servers: Record<string, object> = {}): Promise<void> {
  if (Object.keys(servers).length === 0) return;
  const { errors } = await rpc.call({ subtype: 'mcp_set_servers', servers }, ServersSet);
  const [failed] = Object.entries(errors);
  if (failed) throw new FailureError(serverMissing(name, ...failed));
}

function gateGapIn({ current_permission_mode: mode, hooks_applied }: Initialized, { effective }: Settings) {
  if (mode !== 'default') return `its permission mode is "${mode}"`;
  if (!effective.permissions?.ask?.includes('*')) return 'it dropped the rule that makes every tool ask';
  if (!effective.disableAllHooks) return 'other hooks are still on';
  return hooks_applied === false ? "it did not take Legate's hook" : undefined;
}

function routeGapIn({ settings }: Purpose, { effective }: Settings) {
  const prefix = settings.env.CLAUDE_CODE_SHELL_PREFIX;
  const isReplaced = prefix && effective.env?.CLAUDE_CODE_SHELL_PREFIX !== prefix;
  return isReplaced ? 'its CLAUDE_CODE_SHELL_PREFIX does not lead to the sandbox' : undefined;
}

function tooSlow(name: string): Failure {
  return {
    kind: 'crashed',
    message: `${name} did not start within ${LIMITS.agentStartSeconds} s. Run it once by hand to see what it waits for.`,
  };
}

function resumeFailed(name: string, id: string): Failure {
  return {
    kind: 'resume_failed',
    message: `${name} cannot resume conversation ${id}: it has no usable record of it. Start a new session.`,
  };
}
