import { isAuto, parseChoice } from '../core/agent-choice.ts';
import type { Offer } from './wire.ts';

export type Ability = Pick<Offer, 'agents' | 'defaultAgent' | 'unable'>;

/** Who a job asks for. */
interface Wanted {
  agent?: string;
  model?: string;
  fallback?: string[];
}

/** Why a machine that has the agent cannot do this job just now. Callers and workers judge by this one rule. */
export function whyUnable({ agents, defaultAgent, unable = [] }: Ability, wanted: Wanted): string | undefined {
  const obstacleTo = ({ agent = defaultAgent, model = '' }: Wanted) =>
    unable.find(
      (each) => each.agent === undefined || (isSameAgent(each.agent, agent) && (each.models?.includes(model) ?? true)),
    );
  if (isAuto(wanted.agent)) {
    const reasons = agents.map((agent) => obstacleTo({ agent })?.reason);
    return reasons.every(Boolean) ? [...new Set(reasons)].join(', and ') || undefined : undefined;
  }
  const obstacle = obstacleTo(wanted);
  const canTakeOver = (other: Wanted) => agents.some((agent) => isSameAgent(agent, other.agent)) && !obstacleTo(other);
  return obstacle?.isLongPause && wanted.fallback?.map(parseChoice).some(canTakeOver) ? undefined : obstacle?.reason;
}

export function isSameAgent(name: string, typed: string | undefined): boolean {
  return name.toLowerCase() === typed?.trim().toLowerCase();
}
