import { existsSync } from 'node:fs';
import type { Task } from '../../core/task.ts';
import type { Worktree } from '../../core/workspace.ts';
import { countedStepsOf, lineageOf, type TaskReader } from '../../store/steps.ts';

// Where the work of a task or a flow is.

export type WorktreeOwner = Task & { worktree: Worktree };

export function ownsWorktree(task: Task): task is WorktreeOwner {
  return task.worktree !== undefined;
}

/** The outermost tasks, from this one down, that have a worktree. Those that lost a race are left out. */
export function worktreeOwnersOf(task: Task, store: TaskReader): WorktreeOwner[] {
  return ownsWorktree(task) ? [task] : countedStepsOf(task, store).flatMap((step) => worktreeOwnersOf(step, store));
}

/** False while any of its work waits in a worktree. Undefined if it had none, or the work was thrown away. */
export function isMerged(task: Task, store: TaskReader): boolean | undefined {
  const disposals = worktreeOwnersOf(task, store).map(({ progress }) => progress.disposal);
  return disposals.includes(undefined) ? false : disposals.includes('merged') || undefined;
}

/** A worktree made from its chain's worktree belongs, once that is gone, to the chain's own checkout. */
export function worktreeOf(owner: WorktreeOwner, store: TaskReader): Worktree {
  const checkouts = lineageOf(owner, store).flatMap(({ worktree }) => worktree?.checkout ?? []);
  return { ...owner.worktree, checkout: checkouts.find(existsSync) ?? owner.worktree.checkout };
}

/** The checkout that has the changes which the task made in `root`, after any merges. None if they were discarded. */
export function presentRootOf(task: Task, root: string, store: TaskReader): string | undefined {
  let present = root;
  for (const { worktree, progress } of lineageOf(task, store).filter(ownsWorktree)) {
    if (progress.disposal === 'discarded') return undefined;
    if (progress.disposal !== 'merged' && existsSync(worktree.path)) break;
    present = worktree.checkout;
  }
  return present;
}
