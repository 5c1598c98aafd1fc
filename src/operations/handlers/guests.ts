import { requireTopLevel } from '../../sessions/authority.ts';
import type { Call, Handlers } from '../call.ts';
import type { guestOperations } from '../contract/guests.ts';

export const guestHandlers: Handlers<keyof typeof guestOperations> = {
  guest_list: async ({ job }, call) => (await load(call)).viewGuests(job, call.services),

  guest_take: async ({ job, order }, call) => ({
    refusal: await (await load(call)).takeJob(job, order, call.caller, call.services),
  }),

  guest_news: async ({ job, after }, call) =>
    (await load(call)).nextUpdate(job, after, call.caller.env, call.signal, call.services),

  async guest_obey({ job, command }, call) {
    await (await load(call)).applyCommand(job, command, call.caller.env, call.services);
    return {};
  },

  async guest_release({ job, isDelivered }, call) {
    await (await load(call)).releaseJob(job, isDelivered, call.caller.env, call.services);
    return {};
  },
};

async function load({ caller }: Call) {
  requireTopLevel(caller, 'act as a worker');
  return {
    ...(await import('../../cluster/worker/room.ts')),
    ...(await import('../../cluster/worker/guests.ts')),
    ...(await import('../../cluster/worker/updates.ts')),
  };
}
