import { randomUUID } from 'node:crypto';
import type { Adapter } from '../agent.ts';
import { askOnce } from './one-shot.ts';
import { open } from './open.ts';
import { sessionPurpose } from './purpose.ts';

/** Claude Code, over stream-json. */
export const claude: Adapter = {
  isGated: true,
  reportsCost: true,
  async start(launch, listener) {
    const id = launch.resume ?? randomUUID();
    return open(launch, id, sessionPurpose(launch, id), listener);
  },
  ask: askOnce,
};
