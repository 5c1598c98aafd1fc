import type { Machine } from '../../cluster/wire.ts';
import { oneLine } from '../../core/text.ts';
import type { DaemonServices } from '../call.ts';
import type { MachineView, PoolView } from '../contract/pool.ts';

export async function viewCluster({ cluster }: DaemonServices): Promise<Pick<PoolView, 'machines' | 'cluster_error'>> {
  const seen = await cluster.machines();
  return seen ? { machines: seen.machines.map(viewMachine), cluster_error: seen.error } : {};
}

function viewMachine({ name, offer, isLost, silentSeconds }: Machine): MachineView {
  return {
    name,
    state: isLost ? 'lost' : offer.state,
    agents: offer.agents,
    projects: offer.projects.map((project) => project.name),
    slots: offer.slots,
    free_slots: isLost ? 0 : offer.freeSlots,
    unable: offer.unable?.length && !isLost ? offer.unable.map(({ reason }) => oneLine(reason, 200)) : undefined,
    silent_seconds: Math.max(0, Math.round(silentSeconds)),
  };
}
