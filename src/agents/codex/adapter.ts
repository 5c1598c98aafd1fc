import type { Adapter } from '../agent.ts';
import { runsCommand } from './actions.ts';
import { Conversation } from './conversation.ts';
import { readableInHome } from './home.ts';
import { askOnce } from './one-shot.ts';
import { openThread } from './open-thread.ts';
import { payer } from './payer.ts';
import { EFFORTS } from './settings.ts';
import { webSearch } from './web-search.ts';

/** Codex CLI, through `codex app-server`. */
export const codex: Adapter = {
  isGated: true,
  reportsCost: false,
  efforts: EFFORTS,
  gatesMcpServers: true,
  payer,
  sandboxRoute: { runs: runsCommand, readable: readableInHome },
  async start(launch, listener) {
    // With only a server's tools there are no commands to confine.
    const purpose = launch.onlyTools ? { ...launch, sandbox: undefined } : launch;
    const thread = await openThread(purpose);
    return new Conversation(purpose, thread, listener, webSearch(purpose, thread));
  },
  ask: askOnce,
};
