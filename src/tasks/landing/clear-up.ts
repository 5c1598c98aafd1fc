import type { Environment } from '../../core/environment.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import type { Task } from '../../core/task.ts';
import { repairsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { hasFolder } from '../../workspace/branch.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { stopTasks } from '../control/cancel.ts';
import { ownsWorktree } from '../control/worktree-owners.ts';
import { CANCELLED, type Run, SHUTTING_DOWN } from '../run.ts';
import type { Services } from '../services.ts';

/** Runs work that may combine and repair, and leaves no repair or worktree of that behind. `lead` starts a failure's message. */
export async function combining<Result>(
  run: Run,
  services: Services,
  lead: string,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof FailureError || error instanceof LegateError)) throw error;
    const kind = error instanceof FailureError ? error.failure.kind : 'workspace';
    throw new FailureError({ kind, message: `${lead} ${error.message}` });
  } finally {
    if (run.signal.reason !== SHUTTING_DOWN) {
      await dropRepair(run, services)
        .then(() => removeCheckWorktree(run.task, run.env, services.store))
        .catch((error: unknown) => run.remark(`A worktree could not be removed: ${messageOf(error)}`));
    }
  }
}

/** Stops the repair that is under way. Its diff can still be read. */
export async function dropRepair(run: Run, services: Services): Promise<void> {
  const { store } = services;
  const reason: unknown = run.signal.reason;
  await stopTasks(repairsOf(run.task, store), reason instanceof FailureError ? reason : CANCELLED, services);
  const { combination } = run.task.progress;
  if (combination?.repair) run.advance({ combination: { ...combination, repair: undefined } });
  await removeRepairWorktrees(run.task, run.env, store);
}

/** For a task that was cancelled while it waited to go on after a restart, and so never cleared up. */
export async function removeLeftovers(task: Task, env: Environment, store: Store): Promise<void> {
  await removeRepairWorktrees(task, env, store);
  await removeCheckWorktree(task, env, store);
}

async function removeRepairWorktrees(task: Task, env: Environment, store: Store): Promise<void> {
  for (const { id, worktree, progress } of repairsOf(task, store).filter(ownsWorktree)) {
    if (progress.disposal && !hasFolder(worktree)) continue;
    await removeWorktree(worktree, env, { force: true });
    store.tasks.advance(id, { disposal: progress.disposal ?? 'discarded' });
  }
}

async function removeCheckWorktree({ id, progress }: Task, env: Environment, store: Store): Promise<void> {
  const { combination } = progress;
  if (!combination?.worktree) return;
  await removeWorktree(combination.worktree, env, { force: true });
  store.tasks.advance(id, { combination: { ...combination, worktree: undefined } });
}
