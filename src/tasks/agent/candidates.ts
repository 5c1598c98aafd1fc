import { type AgentLookup, installedAgents } from '../../agents/catalog.ts';
import type { AgentChoice } from '../../core/agent-choice.ts';
import { LegateError } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { childArguments } from '../../sessions/arguments.ts';

/** What `agent: "auto"` picks from: each gated agent with its default model and its `models`. The default agent is first. */
export function candidatesFor(where: AgentLookup): AgentChoice[] {
  const { agents, default_agent } = where.config;
  const isDefault = (name: string) => Number(name.toLowerCase() === default_agent?.toLowerCase());
  return installedAgents(where)
    .filter(({ adapter }) => adapter.isGated)
    .sort((a, b) => isDefault(b.name) - isDefault(a.name))
    .flatMap(({ name, model: own }) => {
      const listed = (agents[name]?.models ?? []).filter(
        (model) => childArguments.shape.model.safeParse(model).success,
      );
      return [...new Set([own, ...listed])].map((model) => ({ agent: name, model }));
    });
}

/** The settings of each candidate that could take the call, with its sandbox, budget, effort and MCP servers. */
export function usableCandidates<Settings>(
  where: AgentLookup,
  settingsOf: (choice: AgentChoice) => Settings,
): [Settings, ...Settings[]] {
  const refusals = new Set<string>();
  const [first, ...others] = candidatesFor(where).flatMap((choice) => {
    try {
      return [settingsOf(choice)];
    } catch (error) {
      if (!(error instanceof LegateError || error instanceof FailureError)) throw error;
      refusals.add(error.message);
      return [];
    }
  });
  if (first) return [first, ...others];
  const why = [...refusals].slice(0, 3).join(' ') || 'None is installed: run "legate doctor".';
  throw new LegateError('invalid', `agent "auto" finds no agent that can take this task. ${why}`);
}
