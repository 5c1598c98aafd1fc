import { parseChoice } from '../../core/agent-choice.ts';
import { overrunOf } from '../../sessions/ledger.ts';
import type { Services } from '../../tasks/services.ts';
import type { Inability } from '../wire.ts';
import { guestOf } from './guests.ts';
import type { Guests } from './local-daemon.ts';

type Needed = Pick<Services, 'store' | 'scheduler' | 'config' | 'ledger'>;

/** The daemon's side of what this machine can take from the cluster now. */
export function viewGuests(job: string | undefined, services: Needed): Guests {
  const { store, scheduler } = services;
  const live = (['queued', 'running', 'blocked'] as const).flatMap((status) => store.tasks.withStatus(status));
  const own = live.filter(({ guest, takesSlot, awaitsDependencies }) => !guest && takesSlot && !awaitsDependencies);
  return {
    slots: scheduler.size(),
    room: store.settings.get('isDraining') ? 0 : Math.max(0, scheduler.size() - own.length),
    jobs: live.flatMap(({ guest }) => (guest && !guest.isDropped ? guest.job : [])),
    unable: inabilitiesOf(services),
    hasJob: job !== undefined && guestOf(job, store).task !== undefined,
  };
}

function inabilitiesOf({ scheduler, config, ledger }: Needed): Inability[] {
  if (overrunOf(ledger.pool())) return [{ reason: "the pool's budget is used up" }];
  return scheduler.pauses.list().flatMap(({ agent: label, taskId, until, isLong }) => {
    if (label === undefined || taskId !== undefined) return [];
    const { agent, model } = parseChoice(label);
    const isDefault = model === config.orDefault().agents[agent]?.model;
    const models = [model ?? [], isDefault ? '' : []].flat();
    return { agent, models, isLongPause: isLong, reason: `${label} is paused until ${new Date(until).toISOString()}` };
  });
}
