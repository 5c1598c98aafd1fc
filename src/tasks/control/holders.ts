import { existsSync } from 'node:fs';
import type { Task } from '../../core/task.ts';
import type { Worktree } from '../../core/workspace.ts';
import { countedStepsOf, lineageOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';

// Where the work of a task or a flow is.

export type Holder = Task & { worktree: Worktree };

export function isHolder(task: Task): task is Holder {
  return task.worktree !== undefined;
}

/** The outermost tasks, from this one down, that have a worktree. Those that lost a race are left out. */
export function holdersOf(task: Task, store: Store): Holder[] {
  return isHolder(task) ? [task] : countedStepsOf(task, store).flatMap((step) => holdersOf(step, store));
}

/** A worktree made from its chain's worktree belongs, once that is gone, to the chain's own checkout. */
export function worktreeOf(holder: Holder, store: Store): Worktree {
  const checkouts = lineageOf(holder, store).flatMap(({ worktree }) => worktree?.checkout ?? []);
  return { ...holder.worktree, checkout: checkouts.find(existsSync) ?? holder.worktree.checkout };
}

/** The checkout that has the changes which the task made in `root`, after any merges. None if they were discarded. */
export function presentRootOf(task: Task, root: string, store: Store): string | undefined {
  let present = root;
  for (const { worktree, progress } of lineageOf(task, store).filter(isHolder)) {
    if (progress.disposal === 'discarded') return undefined;
    if (progress.disposal !== 'merged' && existsSync(worktree.path)) break;
    present = worktree.checkout;
  }
  return present;
}
