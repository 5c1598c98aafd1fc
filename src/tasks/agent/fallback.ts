import { findAgent } from '../../agents/catalog.ts';
import { type AgentChoice, choiceOf, labelOf, parseChoice } from '../../core/agent-choice.ts';
import { LegateError } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { pauseOn } from '../../core/pause.ts';
import type { AgentTask } from '../../core/task.ts';
import { childSettingsFor } from '../../sessions/child-settings.ts';
import type { Surroundings } from '../settlement.ts';

/** The agents that could do the task, in the order of preference. */
export function choicesFor(task: AgentTask, where: Surroundings): AgentChoice[] {
  const listed = task.spec.fallback ?? where.config.orDefault().fallback;
  const { agent, model, effort } = task.spec;
  return [{ agent, model, effort }, ...listed.flatMap((label) => usableChoice(label, task, where) ?? [])].filter(
    (choice) => !task.progress.ruledOut?.includes(labelOf(choice)),
  );
}

/** Gives a queued task to the first of its agents that is not paused for long, or else to the one that is back first. */
export function chooseAgent(task: AgentTask, where: Surroundings): void {
  if (task.progress.landing) return;
  const { store } = where;
  const pauses = store.settings.get('pauses');
  const longPauseOf = (choice: AgentChoice) => {
    const pause = pauseOn(task.id, labelOf(choice), pauses);
    return pause?.isLong ? pause : undefined;
  };
  const current = choiceOf(task);
  const pause = longPauseOf(current);
  // One that is at work keeps the task, and so its conversation, though a better one is back.
  const isYetToBegin = task.progress.fallback && task.findings.shifts?.at(-1)?.agent !== labelOf(current);
  if (!pause && !isYetToBegin) return;
  const backAt = (choice: AgentChoice) => longPauseOf(choice)?.until ?? 0;
  const [next] = choicesFor(task, where).sort((a, b) => backAt(a) - backAt(b));
  if (!next || labelOf(next) === labelOf(current)) return;
  handTo(task, next, pause?.reason ?? task.progress.fallback?.reason ?? '', where);
}

export function handTo(task: AgentTask, next: AgentChoice, reason: string, { store }: Surroundings): void {
  store.commit(() => {
    store.tasks.advance(task.id, { fallback: { ...next, reason } });
    store.tasks.update(task.id, { error: undefined });
    const text = `It goes to ${labelOf(next)} in place of ${labelOf(choiceOf(task))}.`;
    store.events.append({ taskId: task.id }, { type: 'note', text });
  });
}

/** Throws unless the agent passes all that the call itself would, so the gate, the sandbox and the budgets hold on each. */
export function settingsOn(choice: AgentChoice, { spec, cwd, id }: AgentTask, where: Surroundings): AgentChoice {
  const asked = { ...choice, cwd, mcp_servers: spec.mcpServers, sandbox: spec.permissions.isConfined };
  const defaults = { mode: spec.permissions.mode, isCapped: where.ledger.budgetLeft({ taskId: id }) !== undefined };
  const { agent, model, effort } = childSettingsFor(asked, defaults, { env: where.env, depth: 0 }, where);
  return { agent, model, effort };
}

function usableChoice(label: string, task: AgentTask, where: Surroundings): AgentChoice | undefined {
  const { spec, id } = task;
  const { env, home } = where;
  try {
    const config = where.config.current();
    const { agent, model, effort } = settingsOn(parseChoice(label), task, where);
    // The call's own effort carries over where it has a meaning. One agent's default is not another's.
    const isOwn = spec.effort?.toLowerCase() !== config.agents[spec.agent]?.effort?.toLowerCase();
    const { efforts } = findAgent(agent, { config, env, home }).adapter;
    return { agent, model, effort: efforts?.find((level) => isOwn && level === spec.effort) ?? effort };
  } catch (error) {
    if (!(error instanceof LegateError || error instanceof FailureError)) throw error;
    const warning = `The fallback ${label} was passed over: ${error.message}`;
    const { findings } = where.store.tasks.get(id);
    if (!findings.warnings?.includes(warning))
      where.store.tasks.update(id, { findings: { ...findings, warnings: [...(findings.warnings ?? []), warning] } });
    return undefined;
  }
}
