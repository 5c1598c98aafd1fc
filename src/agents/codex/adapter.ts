import type { Adapter } from '../agent.ts';
import { Conversation } from './conversation.ts';
import { askOnce } from './one-shot.ts';
import { openThread } from './open-thread.ts';

/** Codex CLI, through `codex app-server`. */
export const codex: Adapter = {
  isGated: true,
  reportsCost: false,
  start: async (launch, listener) => new Conversation(launch, await openThread(launch), listener),
  ask: askOnce,
};
