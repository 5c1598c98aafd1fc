import type { Worktree } from './workspace.ts';

export const LAND_MODES = ['merge', 'pr'] as const;

export type LandMode = (typeof LAND_MODES)[number];

/** Where finished work goes. A task that has this has done its work: its runs only land it. */
export interface Landing {
  mode: LandMode;
  branch: string;
  checkout: string;
}

export interface PullRequest {
  /** The last commit that Legate set out to push. */
  pushed: string;
  url?: string;
}

/** One task's changes: those from `base` to `tip`. */
export interface Piece {
  taskId: string;
  base: string;
  tip: string;
  /** Its commits hold a file that must stay out of history, so only its result is taken. */
  isSquashed?: boolean;
}

/** A merge that git could not finish. */
export interface Conflict {
  paths: string[];
  /** A commit with all that did merge, and the conflicted files as they were before the piece. */
  ours: string;
  /** Its child, with conflict markers in those files. */
  marked: string;
  /** The piece's own tree. */
  theirs: string;
}

export interface BranchMove {
  branch: string;
  from: string;
  to: string;
  /** The checkout that has the branch. */
  holder: string | undefined;
}

/** Pieces being merged onto a commit, until the result passes their checks. */
export interface Combination {
  onto: string;
  pieces: Piece[];
  /** The result so far, and what is not in it yet. */
  commit: string;
  left: Piece[];
  /** Each names a check and a tree that passed it. */
  passed: string[];
  /** The child that is at work on it. Its files become a commit with these parents. */
  repair?: { taskId: string; parents: string[]; conflict?: Conflict };
  /** Where the checks run. */
  worktree?: Worktree;
}

/** Of a task that can land, or combine its steps. */
export interface CombiningProgress {
  landing?: Landing;
  combination?: Combination;
  /** Set while the branch moves. If a crash leaves it, the checkout's files may be ahead of the branch. */
  branchMove?: BranchMove;
  /** What its repairs have used of `max_rounds`. */
  repairRounds?: number;
  /** The message of a retry, for the next repair. */
  repairAdvice?: string;
}
