import { fileURLToPath } from 'node:url';
import { claude } from '../../../src/agents/claude/adapter.ts';
import { startClaude } from '../../support/rigs/claude.ts';
import { startStandIn } from '../../support/rigs/stand-in.ts';

export const REAL = { adapter: claude, startRig: startClaude };
export const STAND_IN = { adapter: claude, startRig: startStandIn };

/** For what the stand-in has to do just as Claude Code does. */
export const BOTH = [
  ['Claude Code', REAL],
  ['the stand-in', STAND_IN],
] as const;

export const ECHO_SERVER = fileURLToPath(new URL('../../support/echo-server.mjs', import.meta.url));

export const SUBSCRIPTION_TOKEN = 'dummy-token-of-a-subscription';

/** The files of a stored login, in a home. `state` is added to `.claude.json`. */
export function subscription(state: object = {}) {
  const claudeAiOauth = {
    accessToken: SUBSCRIPTION_TOKEN,
    expiresAt: Date.now() + 1e9,
    scopes: ['user:inference'],
    subscriptionType: 'max',
  };
  return {
    '.claude/.credentials.json': JSON.stringify({ claudeAiOauth }),
    '.claude.json': JSON.stringify({ oauthAccount: { emailAddress: 'user@example.com' }, ...state }),
  };
}

const SUB_TASK = 'A task for a sub-agent.';

export const delegate = (input: object = {}) => ({
  tool: 'Agent',
  input: { description: 'Help', prompt: SUB_TASK, ...input },
});

/** One list of steps for the main model, and one for its sub-agents. */
export function withSubAgent(main: object[], sub: object[]) {
  return ({ whole }) => {
    // The main model's own call has the task in quotes.
    const isSub = whole.includes(SUB_TASK) && !whole.includes(`"${SUB_TASK}"`);
    return (isSub ? sub : main).shift() ?? { say: isSub ? 'The sub-agent is done.' : 'done' };
  };
}
