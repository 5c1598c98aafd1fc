import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import { stringify } from 'smol-toml';
import { FailureError } from '../../../../core/failure.ts';
import { cannotOrchestrate } from '../../../failures.ts';
import { repositoryNotes } from '../../../repository-notes.ts';
import { textOf } from '../../actions.ts';
import { failureInWords, gateUnconfirmed, isRetryingTooLong } from '../../errors.ts';
import { callMeter } from '../../meter.ts';
import type { Profile, Purpose, SideReport } from '../../profile.ts';
import { readOrEmpty, writeSupportFile } from '../../support-file.ts';
import { confine, geminiHome, sandboxRoute, unwrapped } from './shell.ts';

const SEARCHES = ['grep_search', 'glob', 'list_directory'];
const ASKED = [
  'run_shell_command',
  'write_file',
  'replace',
  'read_file',
  'web_fetch',
  'google_web_search',
  ...SEARCHES,
];
const FREE = ['write_todos', 'update_topic', 'list_background_processes', 'read_background_output'];

const NO_TOOLS = [
  { toolName: '*', decision: 'deny', priority: 800 },
  // Gemini skips a policy that it cannot use without a word, but its debug log notes a rule about this sub-agent.
  { toolName: 'generalist', decision: 'deny', priority: 800 },
];
const GATED_TOOLS = [
  ...NO_TOOLS,
  // Without a pattern, commands that Gemini takes for safe (ls, cat, echo) run unasked.
  { toolName: ASKED, argsPattern: '.', decision: 'ask_user', priority: 900 },
  { toolName: FREE, decision: 'allow', priority: 900 },
];
const POLICY_SEEN = "User policy exists for 'generalist'";
const LOG_READS = 100;
const LOG_READ_MS = 50;

/** Gemini CLI, under an admin policy that outranks every setting, in a folder that it is told not to trust. */
export const geminiProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "gemini" once and sign in, or set GEMINI_API_KEY.',
  quotesUnknownOption: true,
  sandboxRoute,
  prepare(purpose) {
    const { name, cwd, env, model, supportDir, isOneShot, sandbox } = purpose;
    // It starts no MCP server in a folder that it does not trust.
    if (purpose.onlyTools) throw new FailureError(cannotOrchestrate(name));
    const policy = writeSupportFile(supportDir, 'policy.toml', stringify({ rule: isOneShot ? NO_TOOLS : GATED_TOOLS }));
    const log = join(supportDir, `${randomUUID()}.log`);
    return {
      args: ['--acp', '--debug', '--approval-mode', 'default', '--admin-policy', policy],
      env: {
        ...env,
        ...(sandbox && confine(sandbox, env)),
        ...(model && { GEMINI_MODEL: model }),
        ...(needsKeyNamed(purpose) && { GEMINI_CLI_AUTH_OVERRIDE: 'gemini-api-key' }),
        // Trust would start the repository's hooks and MCP servers. Without it, its notes have to be handed over.
        GEMINI_CLI_TRUST_WORKSPACE: 'false',
        GEMINI_CLI_NO_RELAUNCH: 'true',
        GEMINI_DEBUG_LOG_FILE: log,
      },
      preamble: isOneShot ? undefined : repositoryNotes(cwd, ['GEMINI.md', 'AGENTS.md']),
      meter: callMeter(),
      confirm: () => confirmPolicy(purpose, log),
      tidy: () => rmSync(log, { force: true }),
      readChunk: (text, kind) => (kind === 'thought' ? readRetry(name, text) : undefined),
    };
  },
  normalize(call, { cwd }) {
    const [tool = ''] = call.toolCallId.split('__');
    if (FREE.includes(tool)) return { ...call, kind: 'think' };
    // These name no path, and Gemini keeps them inside the workspace.
    if (SEARCHES.includes(tool)) return { ...call, locations: [{ path: cwd }] };
    if (tool === 'google_web_search') return { ...call, kind: 'fetch' };
    if (call.kind !== 'execute') return call;
    const folder = folderOf(call, cwd);
    return folder
      ? { ...call, rawInput: { command: call.title, cwd: folder } }
      : { ...call, rawInput: { where: textOf(call) } };
  },
  objection({ kind, title }) {
    if (kind !== 'execute' || process.platform === 'win32' || unwrapped(title ?? '') !== undefined) return undefined;
    return 'Gemini CLI would take the shell off this command and run something else. Send the command by itself.';
  },
  // A shell that could not be started, or was killed at once, has no output either.
  hasRun: (update) => /^Output: (?!\(empty\)\n(Error|Signal): )/.test(textOf(update)),
};

async function confirmPolicy({ name, signal }: Purpose, log: string): Promise<void> {
  for (let reads = 0; reads < LOG_READS; reads++) {
    if (readOrEmpty(log).includes(POLICY_SEEN)) return;
    await sleep(LOG_READ_MS, undefined, { signal });
  }
  throw gateUnconfirmed(
    name,
    `it did not confirm Legate's policy. It ignores that policy where the machine has its own (as in /etc/gemini-cli/policies), and cannot confirm it while its sub-agents are switched off. Otherwise install the version that "legate doctor" names.`,
  );
}

/** A new session falls back on the API key by itself; a resumed one has to be told. */
function needsKeyNamed({ resume, env }: Purpose): boolean {
  if (!resume || !env.GEMINI_API_KEY || env.GOOGLE_GEMINI_BASE_URL) return false;
  return !readOrEmpty(join(geminiHome(env), 'settings.json')).includes('selectedType');
}

/** From "[in FOLDER] (description)". The model writes both parts, so a line that reads two ways gives no folder. */
function folderOf(call: ToolCallUpdate, cwd: string): string | undefined {
  const text = textOf(call);
  if (!text.startsWith('[in ')) return cwd;
  const readings = [...text.matchAll(/\](?= [([]|$)/g)].map(({ index }) =>
    resolve(cwd, text.slice('[in '.length, index)),
  );
  const folders = readings.length > 1 ? readings.filter((folder) => existsSync(folder)) : readings;
  return folders.length === 1 ? folders[0] : undefined;
}

function readRetry(name: string, text: string): SideReport | undefined {
  const [, attempt, cause = '', wait] = /^\[Retry (\d+)\/\d+\] (.*)\. Retrying in (\d+)s/s.exec(text) ?? [];
  if (!attempt) return undefined;
  const failure = { ...failureInWords(name, cause), retryAfterSeconds: Number(wait) };
  return isRetryingTooLong(Number(attempt), Number(wait)) ? { failure } : { trouble: failure };
}
