import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import type { AgentSpec } from '../../core/task.ts';
import { oneLine, plural } from '../../core/text.ts';
import { placeOf } from '../../sessions/worktrees.ts';
import type { Place } from '../../workspace/snapshot.ts';
import { prepareFolder, saveFolder } from '../folder.ts';
import type { Outcome, Run } from '../run.ts';
import type { Services } from '../services.ts';
import { bringEarlierWork, changedProtected, commitWork, measureChanges, setBaseline } from './baseline.ts';
import { checkRound, PUT_BACK } from './round.ts';
import { Worker } from './worker.ts';

/** Prompts the child, checks its work, and sends failures back until a round is green. */
export async function runAgentTask(run: Run<AgentSpec>, services: Services): Promise<Outcome> {
  // An earlier execution may have passed the check and then been cut short. Only this one's check counts.
  if (run.task.verified) run.update({ verified: false });
  const place = placeOf(run.id, await prepareFolder(run, services), run.env, services);
  await setBaseline(run, place);
  await bringEarlierWork(run, place);
  const worker = new Worker(run, place.cwd, services);
  try {
    await loop(run, worker, place, services);
  } finally {
    await worker.close();
    await measureChanges(run, place).catch((error: unknown) =>
      run.remark(`The changes could not be measured: ${messageOf(error)}`),
    );
    await saveFolder(run);
  }
  await requireStillProtected(run, place);
  if (run.spec.review) return 'pending_review';
  await commitWork(run.task, place, services.store);
  return 'completed';
}

/** What the child left running lives until the worker is closed, which is after the last check. */
async function requireStillProtected(run: Run<AgentSpec>, place: Place): Promise<void> {
  const changed = await changedProtected(run, place);
  if (changed.length === 0) return;
  run.update({ verified: false });
  const message = `Protected files were changed after the last check: ${oneLine(changed.join(', '), 1000)}. ${PUT_BACK}`;
  throw new FailureError({ kind: 'check_failed', message });
}

async function loop(run: Run<AgentSpec>, worker: Worker, place: Place, services: Services): Promise<void> {
  const { store } = services;
  for (;;) {
    if (!run.task.progress.awaitsCheck) {
      const summary = await worker.work();
      store.commit(() => {
        store.tasks.setResult(run.id, summary);
        run.update({ rounds: run.task.rounds + 1, verified: false });
        run.advance({ awaitsCheck: true, feedback: undefined, daemonDeaths: undefined });
      });
    }
    const red = await checkRound(run, place, services);
    if (!red) {
      run.update({ verified: run.spec.verify !== undefined });
      return;
    }
    const { rounds, progress } = run.task;
    if (rounds >= run.spec.maxRounds) {
      const message = `Still not green after ${plural(rounds, 'round')}: ${red.reason}. ${red.fix ?? 'Retry with advice in message, or raise max_rounds.'}`;
      throw new FailureError({ kind: 'check_failed', message });
    }
    if (progress.lastRed?.failure === red.failure && progress.lastRed.tree === red.treeBeforeCheck) {
      const message = `No progress: the same failure with the same files twice running (${red.reason}). ${red.fix ?? 'Retry with advice in message.'}`;
      throw new FailureError({ kind: 'no_progress', message });
    }
    run.advance({
      awaitsCheck: false,
      feedback: red.feedback,
      lastRed: { failure: red.failure, tree: red.treeAfterCheck },
    });
  }
}
