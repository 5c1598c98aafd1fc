import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { without } from '../../../../core/environment.ts';
import { FailureError } from '../../../../core/failure.ts';
import { contextFull, notLoggedIn, unknownMcpServer } from '../../../failures.ts';
import { repositoryRoot } from '../../../repository-notes.ts';
import { writeWhole } from '../../../support-file.ts';
import { type Call, mcpCall, webSearch } from '../../actions.ts';
import { gateUnconfirmed, retryReport, serverFailure } from '../../errors.ts';
import type { Profile, Purpose, SideReport } from '../../profile.ts';
import { type OpenedSession, optionOf, RawInput } from '../../protocol.ts';
import { AGENT, configFor, ownConfig, permissionFor, toolPrefix } from './config.ts';
import { hasHostedLogin, payer } from './login.ts';
import { NO_OP, PluginReport, type Ready, readyIn, SETTINGS_VARIABLE } from './plugin.ts';
import { RELAYED } from './plugin-sub-agents.ts';
import { readProject } from './project.ts';
import { refuseRepositoryPlugins } from './repository.ts';
import { confine, sandboxRoute } from './shell.ts';

const HOW_TO_LOG_IN = 'Run "opencode auth login", or name a model.';
const DROPPED_VARIABLE = /^OPENCODE_(PERMISSION|PURE)$/;
/** Under the names that rules use. */
const INTERNAL_TOOLS = new Map([
  ['todowrite', 'TodoWrite'],
  ['skill', 'Skill'],
  ['task', 'Agent'],
]);
const Exited = z.object({ metadata: z.object({ exit: z.number() }) });

/** OpenCode, as an agent of Legate's own making. It never loads the repository's settings; the plugin adds what is safe. */
export const opencodeProfile: Profile = {
  reportsCost: true,
  howToLogIn: HOW_TO_LOG_IN,
  efforts: ['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'],
  gatesMcpServers: true,
  sandboxRoute,
  payer,
  asksEarly: true,
  quotesUnknownOption: ({ toolCallId }) => toolCallId.startsWith(RELAYED),
  prepare(purpose) {
    const { name, cwd, env, supportDir, isOneShot, onlyTools, sandbox } = purpose;
    refuseRepositoryPlugins(purpose);
    const permission = permissionFor(purpose);
    const confined = sandbox && confine(sandbox, env);
    const project = isOneShot ? undefined : readProject(cwd, hasHostedLogin(env));
    // OpenCode would fill in each {file:…} and {env:…} of a text that came in its config.
    const settings = join(supportDir, `${randomUUID()}.json`);
    const mcpServers = onlyTools ? [onlyTools.name] : (purpose.mcpServers ?? []);
    writeWhole(settings, JSON.stringify({ root: repositoryRoot(cwd), mcpServers, project, hasOwnTools: !onlyTools }));
    let ready: Ready | undefined;
    return {
      args: ['acp'],
      env: {
        ...without(env, (variable) => DROPPED_VARIABLE.test(variable)),
        ...confined?.env,
        [SETTINGS_VARIABLE]: settings,
        OPENCODE_CONFIG_CONTENT: JSON.stringify(configFor(purpose, permission, confined?.shell)),
        OPENCODE_DISABLE_PROJECT_CONFIG: '1',
        // Such a sub-agent would work on after the turn.
        OPENCODE_EXPERIMENTAL_BACKGROUND_SUBAGENTS: 'false',
        // It also serves its requests on a local port, by default to anyone.
        OPENCODE_SERVER_PASSWORD: randomUUID(),
      },
      projectChoice: { model: ownConfig(env).model ? undefined : project?.main.model, effort: project?.main.variant },
      confirm(session) {
        if (!ready) throw gateUnconfirmed(name, `it did not load Legate's plugin. Take --pure out of its command.`);
        if (optionOf(session, 'mode') !== AGENT || JSON.stringify(ready.permission) !== JSON.stringify(permission)) {
          throw gateUnconfirmed(name, `its settings change or replace the agent "${AGENT}". Remove that entry.`);
        }
        if (confined && ready.shell !== confined.shell) {
          const message = `${name} cannot run in the sandbox: a managed setting or a plugin replaces its "shell". Remove that, or choose another agent.`;
          throw new FailureError({ kind: 'sandbox_unavailable', message });
        }
        confirmChoices(purpose, session, ready);
      },
      tidy: () => rmSync(settings, { force: true }),
      readStderr(line) {
        ready = readyIn(line) ?? ready;
      },
      readMeta({ legate }) {
        const report = PluginReport.safeParse(legate).data;
        return report && sideReportOf(name, report);
      },
    };
  },
  normalize(call, { cwd, mcpServers = [] }) {
    const { command, workdir, path, url, diff, query } = RawInput.parse(call.rawInput);
    const mcp = asMcpCall(call, mcpServers);
    if (mcp) return mcp;
    if (call.kind === 'execute') {
      const typed = typeof command === 'string' && command.startsWith(NO_OP) ? command.slice(NO_OP.length) : command;
      return { ...call, rawInput: { command: typed, cwd: workdir } };
    }
    if (call.kind === 'edit' || call.kind === 'read') return { ...call, rawInput: { diff } };
    if (call.kind === 'search') return { ...call, rawInput: { path: path ?? cwd } };
    if (call.kind === 'fetch') return { ...call, rawInput: { url } };
    if (call.firstTitle === 'websearch') return webSearch(call, query ?? '');
    const tool = INTERNAL_TOOLS.get(call.firstTitle ?? '');
    return tool ? { ...call, named: { tool, detail: JSON.stringify(call.rawInput), isInternal: true } } : call;
  },
  hasRun: ({ rawOutput }) => Exited.safeParse(rawOutput).success,
};

function confirmChoices({ name, env, model, mcpServers = [] }: Purpose, session: OpenedSession, ready: Ready): void {
  const unknown = mcpServers.find((server) => !ready.mcpServers.includes(server));
  if (unknown) throw new FailureError(unknownMcpServer(name, unknown, ready.mcpServers));
  // With no login it would quietly send the work to a free hosted model.
  const isFallback = !model && !ready.model && optionOf(session, 'model')?.startsWith('opencode/');
  if (isFallback && !hasHostedLogin(env)) throw new FailureError(notLoggedIn(name, HOW_TO_LOG_IN));
}

function asMcpCall(call: Call, servers: readonly string[]): Call | undefined {
  // It asks about these as reads, though they name no file.
  if (
    /^(read_mcp_resource|list_mcp_resources|list_mcp_resource_templates)$/.test(call.firstTitle ?? '') &&
    (call.kind === 'other' || call.kind === 'read')
  ) {
    const server = RawInput.parse(call.rawInput).server ?? 'all';
    return { ...call, named: { tool: `mcp__${server}__${call.firstTitle}`, detail: JSON.stringify(call.rawInput) } };
  }
  // OpenCode takes the tools of this one server for searches.
  const isOther = call.kind === 'other' || (call.kind === 'search' && /^context7_\w+$/.test(call.firstTitle ?? ''));
  return isOther ? mcpCall(call, servers, toolPrefix) : undefined;
}

function sideReportOf(name: string, report: PluginReport): SideReport {
  switch (report.type) {
    case 'step': {
      const { input, output, reasoning, cache } = report.tokens;
      const inputTokens = input + cache.read + cache.write;
      // It gives 0 for a model whose price it does not know.
      const costUsd = report.cost || undefined;
      const spend = { inputTokens, cachedInputTokens: cache.read, outputTokens: output + reasoning, costUsd };
      return { spend, isCut: report.isCut };
    }
    case 'retry': {
      const wait = Math.max(0, Math.ceil((report.next - Date.now()) / 1000));
      return retryReport(serverFailure(name, report.status, report.message, wait), report.message, wait);
    }
    case 'full':
      return { failure: contextFull(name, report.message) };
    case 'error':
      return { trouble: serverFailure(name, report.status, report.message) };
  }
}
