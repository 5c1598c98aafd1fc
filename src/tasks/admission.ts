import { choiceOf } from '../core/agent-choice.ts';
import type { Failure } from '../core/failure.ts';
import type { Task } from '../core/task.ts';
import { UNSENT } from '../store/tasks.ts';
import { missingKeysFailure } from './missing-keys.ts';
import type { Pauses } from './pauses.ts';
import type { RunRules, Surroundings } from './settlement.ts';
import type { Slot, Slots } from './slots.ts';

type Services = Pick<Surroundings, 'store' | 'config'>;

interface AgentLoad {
  agent: string;
  running: number;
  max: number;
}

/** The queued task that may start now, and the slot that it needs. */
export function nextToStart(
  { slots, pauses }: { slots: Slots; pauses: Pauses },
  lockKeys: string[],
  services: Services,
): { task: Task; slot?: Slot } | undefined {
  const { tasks, settings } = services.store;
  const isDraining = settings.get('isDraining');
  const { taskIds, agents } = pauses.obstacles();
  const obstacles = { taskIds, agents: isDraining ? [...agents, UNSENT] : agents, lockKeys, fullAgents: [] };
  const slotless = tasks.nextReady(false, obstacles);
  if (slotless) return { task: slotless };
  const slot = isDraining ? undefined : slots.free();
  if (!slot) return undefined;
  const fullAgents = agentLoads(slots, services).flatMap(({ agent, running, max }) => (running >= max ? agent : []));
  const task = tasks.nextReady(true, { ...obstacles, fullAgents });
  return task && { task, slot };
}

/** Of each agent that has a `max_running`. Only slots count: a child's own tasks would otherwise wait on their owner. */
export function agentLoads(slots: Slots, { store, config }: Services): AgentLoad[] {
  const capped = Object.entries(config.orDefault().agents).flatMap(([agent, { max_running: max }]) =>
    max === undefined ? [] : { agent, max },
  );
  if (capped.length === 0) return [];
  const atWork = slots.list().flatMap(({ taskId }) => {
    const task = taskId === undefined ? undefined : store.tasks.get(taskId);
    return task?.kind === 'agent' ? choiceOf(task).agent : [];
  });
  return capped.map(({ agent, max }) => ({ agent, max, running: atWork.filter((name) => name === agent).length }));
}

/** Why a task whose turn has come fails without a run. */
export function whyNotStart(
  task: Task,
  rules: RunRules,
  { store, ledger }: Pick<Surroundings, 'store' | 'ledger'>,
): Failure | undefined {
  if (rules.isUnderWayElsewhere?.(task)) return undefined;
  const overrun = rules.spends(task) ? ledger.overrun({ taskId: task.id }) : undefined;
  return overrun ?? missingKeysFailure(task.progress.isCancelled ? [] : rules.textsToSend(task, store), store);
}
