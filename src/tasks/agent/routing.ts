import { type AgentChoice, labelOf } from '../../core/agent-choice.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { pauseOn } from '../../core/pause.ts';
import type { AgentTask } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import { agentLoads } from '../admission.ts';
import { chooseOneAgent } from '../flow/router.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { usableCandidates } from './candidates.ts';
import { settingsOn } from './fallback.ts';

/** Has the router pick the task's agent. Gives undefined where that one is paused or full, and the task has to wait. */
export async function routeTask(run: Run<AgentTask>, services: Services): Promise<Run<AgentTask> | undefined> {
  const { store, config, scheduler } = services;
  const pauseOf = (choice: AgentChoice) => pauseOn(run.id, labelOf(choice), store.settings.get('pauses'));
  const usable = usableChoices(run, services);
  const [first = usable[0], ...others] = usable.filter((choice) => !pauseOf(choice)?.isLong);
  const { choice, reason } = await pick([first, ...others], run, services);
  const listed = config.orDefault().fallback;
  // The call leaves the choice to Legate, so another agent may also take over where this one cannot go on.
  const rest = usable.filter(({ agent }, index) => agent !== choice.agent && usable[index - 1]?.agent !== agent);
  const fallback = run.spec.fallback ?? (listed.length > 0 ? listed : rest.map(labelOf).slice(0, LIMITS.fallbacks));
  const spec = { ...run.spec, ...choice, fallback, isRouted: true };
  store.commit(() => {
    run.update({ spec });
    run.remark(`Routed to ${labelOf(choice)}. ${oneLine(reason, 300)}`.trim());
  });
  const load = agentLoads(scheduler.slots, services).find(({ agent }) => agent === choice.agent);
  return pauseOf(choice) || (load && load.running > load.max) ? undefined : run.withSpec(spec);
}

function usableChoices({ task, env }: Run<AgentTask>, services: Services): [AgentChoice, ...AgentChoice[]] {
  const where = { ...services, env };
  try {
    return usableCandidates({ ...where, config: services.config.lastGood() }, (choice) =>
      settingsOn({ ...choice, effort: task.spec.effort }, task, where),
    );
  } catch (error) {
    throw error instanceof LegateError ? new FailureError({ kind: 'incompatible', message: error.message }) : error;
  }
}

/** Any of them can do the task, so a router that fails does not fail it. */
async function pick(choices: [AgentChoice, ...AgentChoice[]], run: Run<AgentTask>, services: Services) {
  const [first] = choices;
  if (choices.length === 1) return { choice: first, reason: 'There was no other to pick.' };
  const { env, signal, spec } = run;
  const goal = { prompt: run.prompt, verify: spec.verify, success_criteria: spec.successCriteria };
  const asker = { agent: first.agent, model: first.model, env, signal, subject: { taskId: run.id } };
  try {
    const picked = await chooseOneAgent(goal, choices, asker, services);
    signal.throwIfAborted();
    return picked ?? { choice: first, reason: 'The router named none of those on offer, so the first was taken.' };
  } catch (error) {
    signal.throwIfAborted();
    return { choice: first, reason: `The router failed, so the first was taken: ${messageOf(error)}` };
  }
}
