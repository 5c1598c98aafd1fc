import { ConfigFile, type ConfigProblem } from '../config/config-file.ts';
import type { Home } from '../config/home.ts';
import type { Config } from '../config/schema.ts';
import { parseChoice } from '../core/agent-choice.ts';
import { nearest } from '../core/validate.ts';
import { ruleProblem } from '../policy/policy.ts';
import { agentNames, KNOWN_AGENTS } from './catalog.ts';

/** The config, with its agents and policy rules checked as well as its shape. */
export function openConfig(home: Home): ConfigFile {
  return new ConfigFile(home.config, (config) => agentProblem(config) ?? policyProblem(config));
}

function agentProblem(config: Config): ConfigProblem | undefined {
  for (const [name, { protocol, command }] of Object.entries(config.agents)) {
    if (KNOWN_AGENTS.has(name) || (protocol && command)) continue;
    const message = `agent "${name}" needs protocol ("acp" or "exec") and command, unless you meant "${nearest(name, [...KNOWN_AGENTS.keys()])}".`;
    return { path: ['agents', name], message };
  }
  const names = agentNames(config);
  const named = [
    { path: ['default_agent'], name: config.default_agent },
    { path: ['reviewer', 'agent'], name: config.reviewer.agent },
    ...config.fallback.map((label) => ({ path: ['fallback'], name: parseChoice(label).agent })),
  ];
  const unknown = named.find(
    ({ name }) => name && !names.some((known) => known.toLowerCase() === name.trim().toLowerCase()),
  );
  return unknown && { path: unknown.path, message: `unknown agent "${unknown.name}". Use one of ${names.join(', ')}.` };
}

function policyProblem({ policy }: Config): ConfigProblem | undefined {
  for (const [list, rules] of Object.entries(policy)) {
    const message = rules.map((rule) => ruleProblem(rule)).find(Boolean);
    if (message) return { path: ['policy', list], message };
  }
  return undefined;
}
