// Every lock in the daemon. Whoever needs several takes them in this order, so none can wait on another for ever:
//
// 1. task: an action on a task or its flow, such as accept, cancel, merge or retry. Key: the outermost flow's id.
// 2. checkout: Legate writes in a checkout, and no task may start there. Key: the checkout's path.
// 3. worktree: one worktree is being made, filled or saved. Key: its path.
// 4. repository: several git calls that belong together. Key: the git folder that its worktrees share.
//    Work on single worktrees shares it, and takes it again for that folder's `worktrees` to add one.

type LockKind = 'task' | 'checkout' | 'worktree' | 'repository';

const lastInLine: Record<LockKind, Map<string, Promise<unknown>>> = {
  task: new Map(),
  checkout: new Map(),
  worktree: new Map(),
  repository: new Map(),
};

/** Starts `work` once all earlier work under the same lock has ended, and at once if there is none. Not re-entrant. */
export async function withLock<Result>(kind: LockKind, key: string, work: () => Promise<Result>): Promise<Result> {
  const line = lastInLine[kind];
  const own = line.get(key)?.then(work, work) ?? work();
  line.set(key, own);
  try {
    return await own;
  } finally {
    if (line.get(key) === own) line.delete(key);
  }
}

/** Those that are held or waited for. */
export function lockedKeys(kind: LockKind): string[] {
  return [...lastInLine[kind].keys()];
}
