import { z } from 'zod';
import { LIMITS } from './limits.ts';

/** Who works on a task. */
export interface AgentChoice {
  agent: string;
  model?: string;
  effort?: string;
}

/** As an agent's name, it leaves the choice to the router. */
export const AUTO = 'auto';

export function isAuto(agent: string | undefined): boolean {
  return agent?.trim().toLowerCase() === AUTO;
}

export const fallbackList = z
  .array(
    z
      .string()
      .max(200)
      .refine((text) => /^\w[\w.-]*(:\w[\w.:/@[\]+= -]*)?$/.test(text), {
        error: 'is not an agent. Write one such as "codex" or "claude:sonnet".',
      }),
  )
  .max(LIMITS.fallbacks);

/** `agent` or `agent:model`. A usage limit can be a model's own, so this is what a pause holds. */
export function labelOf({ agent, model }: AgentChoice): string {
  return model === undefined ? agent : `${agent}:${model}`;
}

/** A model's name may have colons of its own. */
export function parseChoice(label: string): AgentChoice {
  const [agent = '', ...model] = label.split(':');
  return { agent, model: model.join(':') || undefined };
}

/** The agent that the task was given to, or the one that has taken over. */
export function choiceOf(task: { spec: AgentChoice; progress: { fallback?: AgentChoice } }): AgentChoice {
  const { agent, model, effort } = task.progress.fallback ?? task.spec;
  return { agent, model, effort };
}
