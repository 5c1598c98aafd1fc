import { isAuto } from '../../core/agent-choice.ts';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import type { AgentTask } from '../../core/task.ts';
import { restsOnWeakenedCheck } from '../../core/task.ts';
import { oneLine, plural } from '../../core/text.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { releaseEditedByproducts } from '../evidence/byproducts.ts';
import { checkFirst } from '../evidence/first-check.ts';
import { forgetOriginals } from '../evidence/originals.ts';
import { readRecord } from '../evidence/record.ts';
import type { TaskContext } from '../evidence/run-check.ts';
import { prepareFolder, saveFolder } from '../folder.ts';
import type { Outcome, Run } from '../run.ts';
import type { Services } from '../services.ts';
import { bringEarlierWork, commitWork, measureChanges, setBaseline } from './baseline.ts';
import { GO_ON } from './brief.ts';
import { type Breach, restoreProtected } from './protected-files.ts';
import type { GreenRound } from './round.ts';
import { checkRound } from './round.ts';
import { routeTask } from './routing.ts';
import { SessionDriver } from './session-driver.ts';
import { beginShift, recordShift } from './shifts.ts';
import { mayWrite } from './snapshots.ts';

/** Prompts the child, checks its work, and sends failures back until a round is green. */
export async function runAgentTask(asked: Run<AgentTask>, services: Services): Promise<Outcome> {
  const run = isAuto(asked.spec.agent) ? await routeTask(asked, services) : asked;
  if (!run) return 'queued';
  // An earlier execution may have passed the check and then been cut short. Only this one's check counts.
  if (run.task.verified) run.update({ verified: false });
  const workspace = workspaceOf(run.id, await prepareFolder(run, services), run.env, services);
  const work = { run, workspace, services };
  await setBaseline(work);
  const driver = new SessionDriver(run, workspace.cwd, services);
  let lateBreach: Breach | undefined;
  let green: GreenRound;
  try {
    await checkFirst(work);
    await bringEarlierWork(run, workspace);
    await beginShift(work);
    green = await loop(work, driver);
  } finally {
    await driver.close();
    lateBreach = await clearUp(work);
  }
  if (lateBreach) {
    run.update({ verified: false });
    const names = oneLine(lateBreach.changed.join(', '), 1000);
    const fix = lateBreach.left.length > 0 ? 'Put them back by hand, then retry.' : 'Legate put them back. Retry.';
    throw new FailureError({
      kind: 'check_failed',
      message: `Protected files were changed after the last check: ${names}. ${fix}`,
    });
  }
  await requireSameFiles(work, green);
  if (run.spec.review) return 'pending_review';
  forgetOriginals(run.id);
  if (!restsOnWeakenedCheck(run.task)) await commitWork(run.task, workspace, services.store);
  else if (run.spec.commit && !run.spec.worktree)
    run.remark('Not committed, since it is not verified. The changes are in the files.');
  return 'completed';
}

/** Trials, a judge and the child's exit all take time. The fault is transient, so the task goes back to its check. */
async function requireSameFiles({ run, workspace }: TaskContext, { isVerified, tree }: GreenRound): Promise<void> {
  const { after } = run.task.progress;
  if (!isVerified || !tree || !after || after.id === tree.id || !mayWrite(run)) return;
  const names = oneLine((await changesBetween(workspace, tree, after)).map(({ path }) => path).join(', '), 400);
  if (!names) return;
  run.update({ verified: false });
  throw new FailureError({
    kind: 'interrupted',
    message: `Files changed after the last check (${names}), so it has to run again. Retry the task.`,
  });
}

/** However the run ended, protected files go back and its changes are recorded. Gives what had to go back. */
async function clearUp(work: TaskContext): Promise<Breach | undefined> {
  const { run, workspace } = work;
  const breach = await restoreProtected(work).catch((error: unknown) => {
    const unread = [`they could not be read (${messageOf(error)})`];
    return { changed: unread, left: unread };
  });
  if (!breach?.left.length && run.spec.permissions.protect.length > 0) run.advance({ isProtectedWhole: true });
  await releaseEditedByproducts(work)
    .then(() => measureChanges(run, workspace))
    .then(() => recordShift(work))
    .catch((error: unknown) => run.remark(`The changes could not be measured: ${messageOf(error)}`));
  await saveFolder(run);
  return breach;
}

/** A check that was green before the work cannot say whether the work is done. */
function checkCanTell({ run, workspace }: TaskContext): boolean {
  const { verify, successCriteria } = run.spec;
  return successCriteria !== undefined || (verify !== undefined && readRecord(workspace).first?.passed === false);
}

async function loop(work: TaskContext, driver: SessionDriver): Promise<GreenRound> {
  const { run } = work;
  const { store } = work.services;
  for (;;) {
    if (!run.task.progress.awaitsCheck) {
      const { summary, offer, isTentative } = await driver.work(checkCanTell(work));
      store.commit(() => {
        store.tasks.setResult(run.id, summary);
        run.update({ rounds: run.task.rounds + 1, verified: false });
        run.found({ offer: offer && oneLine(offer, 400) });
        run.advance({ awaitsCheck: true, isTentative, feedback: undefined, daemonDeaths: undefined });
      });
    }
    const round = await checkRound(work);
    if ('isVerified' in round) {
      store.commit(() => {
        run.update({ verified: round.isVerified });
        for (const note of round.notes) run.remark(note);
      });
      return round;
    }
    const { rounds, progress } = run.task;
    if (progress.isTentative && !round.isFinal) {
      store.commit(() => {
        run.update({ rounds: rounds - 1 });
        run.advance({ awaitsCheck: false, isTentative: undefined, feedback: `${round.feedback}\n\n${GO_ON}` });
      });
      continue;
    }
    if (rounds >= run.spec.maxRounds || round.isFinal) {
      const message = `Still not green after ${plural(rounds, 'round')}: ${round.reason}. ${round.fix ?? 'Retry with advice in message, or raise max_rounds.'}`;
      throw new FailureError({ kind: 'check_failed', message });
    }
    if (progress.lastRed?.failure === round.failure && progress.lastRed.tree === round.treeBeforeCheck) {
      const message = `No progress: the same failure with the same files twice in a row (${round.reason}). ${round.fix ?? 'Retry with advice in message.'}`;
      throw new FailureError({ kind: 'no_progress', message });
    }
    run.advance({
      awaitsCheck: false,
      feedback: round.feedback,
      lastRed: { failure: round.failure, tree: round.treeAfterCheck },
    });
  }
}
