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
  const { combined } = task.progress;
  if (ownsWorktree(task) && !combined) return [task];
  const below = countedStepsOf(task, store).flatMap((step) => worktreeOwnersOf(step, store));
  return [task].filter(ownsWorktree).concat(below.filter(({ id }) => !combined?.stepIds.includes(id)));
}

/** The steps whose work a parallel flow has combined in its own worktree. Each keeps its own until one is merged. */
export function combinedStepsOf({ progress }: Task, store: TaskReader): WorktreeOwner[] {
  return (progress.combined?.stepIds ?? []).map((id) => store.tasks.get(id)).filter(ownsWorktree);
}

/** The worktrees that the task's own was made from, or that it worked in: its own first. */
export function enclosingOwnersOf(task: Task, store: TaskReader): WorktreeOwner[] {
  return lineageOf(task, store)
    .filter(ownsWorktree)
    .filter(({ id, progress }) => id === task.id || !(progress.combined || (task.isRepair && progress.landing)));
}

/** False while any of its work waits in a worktree. Undefined if it had none, or the work was thrown away. */
export function isMerged(task: Task, store: TaskReader): boolean | undefined {
  const disposals = worktreeOwnersOf(task, store).map(({ progress }) => progress.disposal);
  return disposals.includes(undefined) ? false : disposals.includes('merged') || undefined;
}

/** A worktree made from its chain's worktree belongs, once that is gone, to the chain's own checkout. */
export function worktreeOf(owner: WorktreeOwner, store: TaskReader): Worktree {
  const worktrees = enclosingOwnersOf(owner, store).map(({ worktree }) => worktree);
  const { checkout, startedOn } = worktrees.find((each) => existsSync(each.checkout)) ?? owner.worktree;
  return { ...owner.worktree, checkout, startedOn };
}

/** The checkout that has the changes which the task made in `root`, after any merges. None if they were discarded. */
export function presentRootOf(task: Task, root: string, store: TaskReader): string | undefined {
  let present = root;
  for (const { worktree, progress } of enclosingOwnersOf(task, store)) {
    if (progress.disposal === 'discarded') return undefined;
    if (progress.disposal !== 'merged' && existsSync(worktree.path)) break;
    present = worktree.checkout;
  }
  return present;
}
