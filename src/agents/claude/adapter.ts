import { randomUUID } from 'node:crypto';
import type { Adapter } from '../agent.ts';
import { askOnce, payerOf } from './one-shot.ts';
import { open } from './open.ts';
import { sessionPurpose } from './purpose.ts';
import { sandboxRoute } from './sandbox-route.ts';
import { EFFORTS } from './settings.ts';

/** Claude Code, over stream-json. */
export const claude: Adapter = {
  isGated: true,
  reportsCost: true,
  efforts: EFFORTS,
  gatesMcpServers: true,
  sandboxRoute,
  payer: payerOf,
  async start(launch, listener) {
    const id = launch.resume ?? randomUUID();
    return (await open(launch, id, () => sessionPurpose(launch, id), listener)).conversation;
  },
  ask: askOnce,
};
