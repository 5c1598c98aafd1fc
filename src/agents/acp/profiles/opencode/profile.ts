import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { type Environment, without } from '../../../../core/environment.ts';
import { FailureError } from '../../../../core/failure.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { modelFailure, notLoggedIn } from '../../../failures.ts';
import { parseJson } from '../../../json-lines.ts';
import { repositoryNotes } from '../../../repository-notes.ts';
import { gateUnconfirmed, isRetryingTooLong } from '../../errors.ts';
import type { Profile, Purpose, SideReport } from '../../profile.ts';
import { optionOf, RawInput } from '../../protocol.ts';
import { readOrEmpty, writeSupportFile } from '../../support-file.ts';
import { NO_OP, PLUGIN, type PluginReport, reportIn } from './plugin.ts';
import { refuseRepositoryPlugins } from './repository.ts';
import { confine, dataFolder, sandboxRoute } from './shell.ts';

const AGENT = 'legate';
const HOW_TO_LOG_IN = 'Run "opencode auth login", or name a model.';
const ASKED = ['bash', 'edit', 'read', 'glob', 'grep', 'webfetch', 'websearch'];
const Exited = z.object({ metadata: z.object({ exit: z.number() }) });

/** OpenCode, as an agent of Legate's own making, without the repository's settings and MCP servers. */
export const opencodeProfile: Profile = {
  reportsCost: true,
  howToLogIn: HOW_TO_LOG_IN,
  asksEarly: true,
  sandboxRoute,
  prepare(purpose) {
    const { name, cwd, env, model, isOneShot } = purpose;
    refuseRepositoryPlugins(purpose);
    const permission = permissionFor(purpose);
    const confined = purpose.sandbox && confine(purpose.sandbox, env);
    let ready: Extract<PluginReport, { type: 'ready' }> | undefined;
    return {
      args: ['acp'],
      env: {
        ...without(env, (variable) => variable === 'OPENCODE_PERMISSION' || variable === 'OPENCODE_PURE'),
        ...confined?.env,
        OPENCODE_CONFIG_CONTENT: JSON.stringify(configFor(purpose, permission, confined?.shell)),
        OPENCODE_DISABLE_PROJECT_CONFIG: '1',
        // It also serves its requests on a local port, by default to anyone.
        OPENCODE_SERVER_PASSWORD: randomUUID(),
      },
      preamble: isOneShot ? undefined : repositoryNotes(cwd, ['AGENTS.md', 'CLAUDE.md']),
      confirm(session) {
        if (!ready) throw gateUnconfirmed(name, `it did not load Legate's plugin. Take --pure out of its command.`);
        if (optionOf(session, 'mode') !== AGENT || JSON.stringify(ready.permission) !== JSON.stringify(permission)) {
          throw gateUnconfirmed(name, `its settings change or replace the agent "${AGENT}". Remove that entry.`);
        }
        if (confined && ready.shell !== confined.shell) {
          const message = `${name} cannot run in the sandbox: a managed setting or a plugin replaces its "shell". Remove that, or choose another agent.`;
          throw new FailureError({ kind: 'sandbox_unavailable', message });
        }
        // With no login it would quietly send the work to a free hosted model.
        const isFallback = !model && !ready.model && optionOf(session, 'model')?.startsWith('opencode/');
        if (isFallback && !hasHostedLogin(env)) throw new FailureError(notLoggedIn(name, HOW_TO_LOG_IN));
      },
      readStderr(line) {
        const report = reportIn(line);
        if (report?.type === 'ready') ready = report;
        return report && sideReportOf(name, report);
      },
    };
  },
  normalize(call, { cwd }) {
    const { command, workdir, path, url, diff } = RawInput.parse(call.rawInput);
    if (call.kind === 'execute') {
      const typed = typeof command === 'string' && command.startsWith(NO_OP) ? command.slice(NO_OP.length) : command;
      return { ...call, rawInput: { command: typed, cwd: workdir } };
    }
    if (call.kind === 'edit' || call.kind === 'read') return { ...call, rawInput: { diff } };
    if (call.kind === 'search') return { ...call, rawInput: { path: path ?? cwd } };
    return call.kind === 'fetch' ? { ...call, rawInput: { url } } : call;
  },
  hasRun: ({ rawOutput }) => Exited.safeParse(rawOutput).success,
};

/** The last match wins. What is not listed is hidden: a custom tool never asks, and a sub-agent's request never arrives. */
function permissionFor({ isOneShot, onlyTools }: Purpose): Record<string, string> {
  const nothing = { '*': 'deny', doom_loop: 'allow' };
  if (isOneShot) return nothing;
  if (onlyTools) return { ...nothing, [`${onlyTools.name}_*`]: 'allow' };
  // A path outside the project needs no question of its own, since the tool that touches it asks.
  const asked = Object.fromEntries(ASKED.map((tool) => [tool, 'ask']));
  return { ...nothing, ...asked, external_directory: 'allow', todowrite: 'allow' };
}

function configFor(
  { env, supportDir, onlyTools }: Purpose,
  permission: Record<string, string>,
  shell?: string,
): object {
  const own = z
    .looseObject({ plugin: z.array(z.unknown()).optional() })
    .safeParse(parseJson(env.OPENCODE_CONFIG_CONTENT ?? '')).data;
  return {
    ...own,
    ...(shell && { shell }),
    default_agent: AGENT,
    // A title would be a model call that nobody counts.
    agent: { [AGENT]: { mode: 'primary', permission }, title: { disable: true } },
    plugin: [...(own?.plugin ?? []), pathToFileURL(writeSupportFile(supportDir, 'plugin.mjs', PLUGIN)).href],
    // The turn has to end at a rejection, so that the reason is the next thing that the model reads.
    experimental: { continue_loop_on_deny: false },
    // Formatters and language servers run the repository's own programs unasked.
    formatter: false,
    lsp: false,
    snapshot: false,
    share: 'disabled',
    autoupdate: false,
    ...(onlyTools && {
      mcp: {
        [onlyTools.name]: {
          type: 'local',
          command: onlyTools.command,
          environment: onlyTools.env,
          timeout: LIMITS.maxWaitSeconds * 1000,
        },
      },
    }),
  };
}

function hasHostedLogin(env: Environment): boolean {
  return Boolean(env.OPENCODE_API_KEY) || readOrEmpty(join(dataFolder(env), 'auth.json')).includes('"opencode"');
}

function sideReportOf(name: string, report: PluginReport): SideReport | undefined {
  switch (report.type) {
    case 'ready':
      return undefined;
    case 'step': {
      const { input, output, reasoning, cache } = report.tokens;
      const inputTokens = input + cache.read + cache.write;
      // It gives 0 for a model whose price it does not know.
      const costUsd = report.cost || undefined;
      return { spend: { inputTokens, cachedInputTokens: cache.read, outputTokens: output + reasoning, costUsd } };
    }
    case 'retry': {
      const wait = Math.ceil((report.next - Date.now()) / 1000);
      if (!isRetryingTooLong(report.attempt, wait)) return undefined;
      return { failure: modelFailure(name, report.status, report.message, wait) };
    }
    case 'error':
      return { trouble: modelFailure(name, report.status, report.message) };
  }
}
