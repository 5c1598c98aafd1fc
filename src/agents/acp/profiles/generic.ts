import { FailureError } from '../../../core/failure.ts';
import { cannotOrchestrate } from '../../failures.ts';
import { gateUnconfirmed } from '../errors.ts';
import { promptMeter } from '../meter.ts';
import type { Profile } from '../profile.ts';

const LOOSE_MODE = /yolo|bypass|auto|accept|full|allow|danger/i;
const ASKING_MODE = /^(default|manual|approve|ask)$/i;

/** Any other agent. Legate holds what it asks about, and stops it once it reports a command or edit that it did not. */
export const genericProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Log in with its own command.',
  prepare({ name, env, onlyTools }) {
    if (onlyTools) throw new FailureError(cannotOrchestrate(name));
    return {
      args: [],
      env,
      meter: promptMeter,
      async confirm({ sessionId, modes }, rpc) {
        if (!modes || !LOOSE_MODE.test(modes.currentModeId)) return;
        const modeId = modes.availableModes.find(({ id }) => ASKING_MODE.test(id))?.id;
        if (!modeId)
          throw gateUnconfirmed(name, `it starts in the mode "${modes.currentModeId}". Set it up to ask first.`);
        await rpc.call('session/set_mode', { sessionId, modeId });
      },
    };
  },
};
