import { expandPath, type Home } from '../config/home.ts';
import type { Config } from '../config/schema.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { FailureError } from '../core/failure.ts';
import { oneLine } from '../core/text.ts';
import { nearest } from '../core/validate.ts';
import { findExecutable } from '../system/executables.ts';
import { acpAdapter } from './acp/adapter.ts';
import { copilotProfile } from './acp/profiles/copilot/profile.ts';
import { geminiProfile } from './acp/profiles/gemini/profile.ts';
import { genericProfile } from './acp/profiles/generic.ts';
import { opencodeProfile } from './acp/profiles/opencode/profile.ts';
import type { Adapter } from './agent.ts';
import { claude } from './claude/adapter.ts';
import { codex } from './codex/adapter.ts';
import { exec } from './exec/adapter.ts';

interface KnownAgent {
  adapter: Adapter;
  npmPackage: string;
  testedVersion: string;
}

/** In the order in which a default is picked. */
export const KNOWN_AGENTS = new Map<string, KnownAgent>([
  ['claude', { adapter: claude, npmPackage: '@anthropic-ai/claude-code', testedVersion: '2.1.353' }],
  ['codex', { adapter: codex, npmPackage: '@openai/codex', testedVersion: '0.177.3' }],
  ['gemini', { adapter: acpAdapter(geminiProfile), npmPackage: '@google/gemini-cli', testedVersion: '0.72.0' }],
  ['opencode', { adapter: acpAdapter(opencodeProfile), npmPackage: 'opencode-ai', testedVersion: '1.19.5' }],
  ['copilot', { adapter: acpAdapter(copilotProfile), npmPackage: '@github/copilot', testedVersion: '1.0.102' }],
]);

const PROTOCOLS = { claude, codex, exec, acp: acpAdapter(genericProfile) };

export interface Agent {
  name: string;
  adapter: Adapter;
  /** The located program, then the user's own arguments. */
  command: [string, ...string[]];
  model?: string;
  effort?: string;
}

/** Where agents are looked up: the config, and one caller's environment. */
export interface AgentLookup {
  config: Config;
  env: Environment;
  home: Home;
}

export function agentNames(config: Config): string[] {
  return [...new Set([...KNOWN_AGENTS.keys(), ...Object.keys(config.agents)])];
}

export function installedAgents(where: AgentLookup): Agent[] {
  return agentNames(where.config).flatMap((name) => locate(name, where) ?? []);
}

/** The named agent, or the default one. */
export function findAgent(wanted: string | undefined, where: AgentLookup): Agent {
  const names = agentNames(where.config);
  const typed = wanted ?? where.config.default_agent ?? names.find((name) => locate(name, where));
  if (typed === undefined) {
    throw notInstalled(
      'No agent CLI is installed. Install one, such as "npm i -g @anthropic-ai/claude-code" or "npm i -g @openai/codex".',
    );
  }
  const name = names.find((known) => known.toLowerCase() === typed.trim().toLowerCase());
  if (!name) {
    throw new LegateError(
      'invalid',
      `Unknown agent "${oneLine(typed, 40)}". Did you mean "${nearest(typed, names)}"? Known: ${names.join(', ')}.`,
    );
  }
  const agent = locate(name, where);
  if (agent) return agent;
  const configured = where.config.agents[name]?.command?.[0];
  throw notInstalled(
    configured
      ? `${name} is not installed: there is no program "${configured}". Fix agents.${name}.command in ${where.home.config}.`
      : `${name} is not installed, or not on PATH. Run "npm i -g ${KNOWN_AGENTS.get(name)?.npmPackage}", or set agents.${name}.command in ${where.home.config}.`,
  );
}

function locate(name: string, { config, env, home }: AgentLookup): Agent | undefined {
  const settings = config.agents[name];
  const [program = name, ...args] = settings?.command ?? [];
  const path = findExecutable(/[/\\]/.test(program) ? expandPath(program, () => home.root, env.HOME) : program, env);
  // A known ACP agent keeps its profile, which is what closes its ways around the gate.
  const known = KNOWN_AGENTS.get(name)?.adapter;
  const keepsProfile = settings?.protocol === 'acp' && known !== claude && known !== codex && known;
  const adapter = keepsProfile || (settings?.protocol ? PROTOCOLS[settings.protocol] : known);
  if (!path || !adapter) return undefined;
  return { name, adapter, command: [path, ...args], model: settings?.model, effort: settings?.effort };
}

function notInstalled(message: string): FailureError {
  return new FailureError({ kind: 'not_installed', message });
}
