import { LegateError, messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { repairsOf } from '../../store/steps.ts';
import { stopTasks } from '../control/cancel.ts';
import { CANCELLED, type Run, SHUTTING_DOWN } from '../run.ts';
import type { Services } from '../services.ts';
import { removeCheckWorktree, removeRepairWorktrees } from './leftovers.ts';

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
