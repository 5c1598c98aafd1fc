import type { Adapter } from '../agent.ts';
import { runsCommand } from './actions.ts';
import { Conversation } from './conversation.ts';
import { readableInHome } from './home.ts';
import { askOnce } from './one-shot.ts';
import { openThread } from './open-thread.ts';

/** Codex CLI, through `codex app-server`. */
export const codex: Adapter = {
  isGated: true,
  reportsCost: false,
  sandboxRoute: { runs: runsCommand, readable: readableInHome },
  async start(launch, listener) {
    // With only a server's tools there are no commands to confine.
    const purpose = launch.onlyTools ? { ...launch, sandbox: undefined } : launch;
    return new Conversation(purpose, await openThread(purpose), listener);
  },
  ask: askOnce,
};
