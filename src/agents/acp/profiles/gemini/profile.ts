import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import { FailureError } from '../../../../core/failure.ts';
import { readOrEmpty } from '../../../../workspace/repository.ts';
import { cannotOrchestrate } from '../../../failures.ts';
import { writeSupportFile } from '../../../support-file.ts';
import { textOf, webSearch } from '../../actions.ts';
import { failureInWords, gateUnconfirmed, retryReport } from '../../errors.ts';
import { callMeter } from '../../meter.ts';
import type { Profile, Purpose, SideReport } from '../../profile.ts';
import { needsKeyNamed, payer } from './login.ts';
import { FREE, gatedPolicy, POLICY_SEEN, SEARCHES, TOOLLESS_POLICY } from './policy.ts';
import { readProject } from './project.ts';
import { confine, sandboxRoute, unwrapped } from './shell.ts';
import { addressOf, FETCH_ADVICE } from './web-fetch.ts';

const STREAM_RETRY = '_[Stream interrupted. Retrying response...]_';
const LOG_READS = 100;
const LOG_READ_MS = 50;

/** Gemini CLI, under an admin policy that outranks every setting, in a folder that it is told not to trust. */
export const geminiProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "gemini" once and sign in, or set GEMINI_API_KEY.',
  quotesUnknownOption: () => true,
  payer,
  sandboxRoute,
  prepare(purpose) {
    const { name, cwd, env, supportDir, isOneShot, sandbox } = purpose;
    // It starts no MCP server in a folder that it does not trust.
    if (purpose.onlyTools) throw new FailureError(cannotOrchestrate(name));
    const project = isOneShot ? undefined : readProject(cwd, env);
    const model = purpose.model ?? env.GEMINI_MODEL ?? project?.model;
    const policy = writeSupportFile(
      supportDir,
      'policy.toml',
      project ? gatedPolicy(project.excludedTools) : TOOLLESS_POLICY,
    );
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
      preamble: project?.notes,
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
    if (tool === 'google_web_search')
      return webSearch(call, (call.title ?? '').replace(/^Searching the web for: "(.*)"$/s, '$1'));
    if (tool === 'web_fetch') return { ...call, rawInput: { url: addressOf(call) } };
    if (call.kind !== 'execute') return call;
    const folder = folderOf(call, cwd);
    return folder
      ? { ...call, rawInput: { command: call.title, cwd: folder } }
      : { ...call, rawInput: { where: textOf(call) } };
  },
  objection(call) {
    const { toolCallId, kind, title } = call;
    if (toolCallId.startsWith('web_fetch__') && !addressOf(call)) return FETCH_ADVICE;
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
  if (text === STREAM_RETRY) return { retrying: 'The reply was interrupted; trying again' };
  const [, cause, wait] = /^\[Retry \d+\/\d+\] (.*)\. Retrying in (\d+)s/s.exec(text) ?? [];
  if (cause === undefined) return undefined;
  const failure = failureInWords(name, cause);
  // Once it has run out of tries for a broken reply, it ends the turn as if all were well.
  return { ...retryReport(failure, cause, Number(wait)), trouble: failure };
}
