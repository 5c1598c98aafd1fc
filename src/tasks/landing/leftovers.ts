import type { Environment } from '../../core/environment.ts';
import { messageOf } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { repairsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { hasFolder } from '../../workspace/branch.ts';
import { takeBackFiles } from '../../workspace/move-branch.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { ownsWorktree } from '../control/worktree-owners.ts';

/** For a task that was cancelled while it waited to go on after a restart, and so never cleared up. */
export async function removeLeftovers(task: Task, env: Environment, store: Store): Promise<void> {
  await undoHalfMove(task.id, env, store);
  await removeRepairWorktrees(task, env, store);
  await removeCheckWorktree(store.tasks.get(task.id), env, store);
}

/** A daemon that was killed just before the branch moved has left the task's files staged in the checkout. */
export async function undoHalfMove(id: string, env: Environment, store: Store): Promise<void> {
  const { branchMove } = store.tasks.get(id).progress;
  if (!branchMove) return;
  await takeBackFiles(branchMove, env).catch((error: unknown) => {
    const { findings } = store.tasks.get(id);
    const note = `A landing that was cut short left its files staged in ${branchMove.holder}, and they could not be taken out: ${messageOf(error)}`;
    store.tasks.update(id, { findings: { ...findings, notes: [...(findings.notes ?? []), note] } });
  });
  store.tasks.advance(id, { branchMove: undefined });
}

export async function removeRepairWorktrees(task: Task, env: Environment, store: Store): Promise<void> {
  for (const { id, worktree, progress } of repairsOf(task, store).filter(ownsWorktree)) {
    if (progress.disposal && !hasFolder(worktree)) continue;
    await removeWorktree(worktree, env, { force: true });
    store.tasks.advance(id, { disposal: progress.disposal ?? 'discarded' });
  }
}

export async function removeCheckWorktree({ id, progress }: Task, env: Environment, store: Store): Promise<void> {
  const { combination } = progress;
  if (!combination?.worktree) return;
  await removeWorktree(combination.worktree, env, { force: true });
  store.tasks.advance(id, { combination: { ...combination, worktree: undefined } });
}
