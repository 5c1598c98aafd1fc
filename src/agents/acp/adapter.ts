import type { Adapter } from '../agent.ts';
import { askOnce } from './one-shot.ts';
import { openSession } from './open-session.ts';
import type { Profile } from './profile.ts';

/** An agent that speaks the Agent Client Protocol. The profile holds all that is particular to it. */
export function acpAdapter(profile: Profile): Adapter {
  return {
    isGated: true,
    reportsCost: profile.reportsCost,
    efforts: profile.efforts,
    gatesMcpServers: profile.gatesMcpServers,
    sandboxRoute: profile.sandboxRoute,
    payer: async (invocation) => profile.payer?.(invocation),
    start: (launch, listener) => openSession(profile, launch, listener),
    ask: (invocation, question) => askOnce(profile, invocation, question),
  };
}
