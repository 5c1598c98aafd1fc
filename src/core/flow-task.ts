import type { WorktreeProgress } from './agent-task.ts';
import type { LandMode, Piece } from './landing.ts';

export interface FlowSpec {
  kind: 'flow';
  /** `auto` until the router has chosen. */
  route: 'chain' | 'parallel' | 'single' | 'auto';
  pick?: 'first_verified';
  worktree: boolean;
  land?: LandMode;
  /** The call that an `auto` flow's steps are made from. */
  call?: Record<string, unknown>;
}

export interface FlowProgress extends WorktreeProgress {
  /** A chain was cancelled once: its running step may finish. */
  skipsRemainingSteps?: boolean;
  /** The step that won a race. */
  winnerId?: string;
  /** A parallel flow's worktree holds these steps' work as `commit`, which has passed these checks. */
  combined?: { stepIds: string[]; pieces: Piece[]; commit: string; passed: string[] };
}
