import type { AgentListener, Invocation } from '../agents/agent.ts';
import type { Agent, AgentLookup } from '../agents/catalog.ts';
import { LIMITS } from '../core/limits.ts';
import { spawnChild } from '../system/spawn.ts';
import { invocationOf } from './launch.ts';

/** No prompt is sent, so nothing should be asked. */
const REFUSING: AgentListener = {
  request: async () => ({ allow: false, reason: 'This is only a check of the launch.' }),
  question: async () => '',
  event: () => {},
};

/** For an agent that is started outside the daemon, only to look at it. */
export function trialInvocation(
  agent: Agent,
  { env, home }: AgentLookup,
  cwd: string,
  signal: AbortSignal,
): Invocation {
  return invocationOf(agent, { cwd, env, signal, depth: LIMITS.depth }, { home, spawnFor: () => spawnChild });
}

/** Starts the agent as a session would, which confirms its login and its gate and spends no tokens. */
export async function tryStart({ adapter }: Agent, invocation: Invocation): Promise<void> {
  await (await adapter.start(invocation, REFUSING)).close();
}
