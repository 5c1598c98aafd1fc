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
