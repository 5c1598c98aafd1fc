/** A folder's files at one moment. Equal ids mean equal content. */
export type Snapshot = GitSnapshot | ManifestSnapshot;

export interface GitSnapshot {
  kind: 'git';
  root: string;
  id: string;
  canUndo: true;
  /** The git folder that holds the objects. It outlives a worktree. */
  commonDir: string;
  outer: Layer;
  nested: Layer[];
}

/** A folder outside git: hashes only, so changes can be named but not undone. */
export interface ManifestSnapshot {
  kind: 'manifest';
  root: string;
  id: string;
  canUndo: false;
  file: string;
  /** The folder was too big to cover whole. */
  isPartial: boolean;
  /** Files that do not count as changes. */
  hidden?: string[];
}

/** One repository's state, as git objects. */
export interface Capture {
  /** Missing before the first commit. */
  head?: string;
  /** The user's index; missing while it has conflicts. */
  staged?: string;
  /** The files as `git add -A` would store them. */
  tree: string;
  /** The same files with the bytes that they have on disk. */
  exact: string;
  /** A blob that lists what was there but is not in the trees: ignored, unreadable or a repository of its own. */
  unseen: string;
  /** Submodules and other repositories inside this one. */
  repositories: string[];
  /** Uncommitted files that were too large to copy, and are not in `exact`. Missing if there were none. */
  large?: LargeFile[];
}

/** Like an entry of a tree, but the repository does not have the blob. */
export interface LargeFile {
  path: string;
  mode: string;
  id: string;
}

/** One repository of a snapshot. `prefix` is empty for the outermost, and otherwise ends in a slash. */
export interface Layer extends Capture {
  prefix: string;
}

export interface FileChange {
  /** Relative to the snapshot's root. */
  path: string;
  change: 'added' | 'modified' | 'deleted';
}

export interface Worktree {
  path: string;
  /** The task's subfolder, inside the worktree. */
  cwd: string;
  branch: string;
  /** The commit that the task's changes are measured from. */
  base: string;
  checkout: string;
  /** The checkout's branch when the worktree was made. Missing if it was on none. */
  startedOn?: string;
  /** Files and folders that were copied in or made by the set-up command, and must stay out of commits. */
  copied?: string[];
}

/** Where the worktree is, unless it has been merged, undone or discarded. */
export function worktreeViewOf(worktree: Worktree | undefined, disposal?: string) {
  return worktree && !disposal ? { path: worktree.path, branch: worktree.branch } : undefined;
}
