import { failureFingerprint } from '../../checks/check-output.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded } from '../../core/task-status.ts';
import { clip, oneLine } from '../../core/text.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { requireFolder } from '../../sessions/launch.ts';
import { WATCH_MODE_FIX } from '../advice.ts';
import { stopTasks } from '../control/cancel.ts';
import { assessGreenCheck, type Weakening } from '../evidence/assess.ts';
import { editedByproducts, noteByproducts } from '../evidence/byproducts.ts';
import { mayCheckOutside, wallsOf } from '../evidence/check-outside.ts';
import { warnOfMissingFiles } from '../evidence/first-check.ts';
import { decideOn } from '../evidence/hold.ts';
import { readRecord, updateRecord } from '../evidence/record.ts';
import { type CheckRun, ownCheck, resultOf, runCheck, type TaskContext } from '../evidence/run-check.ts';
import { CANCELLED } from '../run.ts';
import { ANSWER_AGAIN } from './brief.ts';
import type { Fault } from './fault.ts';
import { judgeWork } from './judge.ts';
import { outputFault } from './output-fault.ts';
import { restoreProtected } from './protected-files.ts';
import { mayWrite, snapshotOf } from './snapshots.ts';

interface RedRound extends Fault {
  treeBeforeCheck: string;
  treeAfterCheck: string;
}

/** Green, and perhaps verified. The report's notes on it count only if the round is the last. */
export interface GreenRound {
  isVerified: boolean;
  /** The files that passed. */
  tree?: Snapshot;
  notes: string[];
}

const LEFTOVERS = 'What you left running, such as a server, was ended first: the check has to start what it needs.';
const FINGERPRINTED_BYTES = 512 * 1024;

/** The child's word plays no part in whether a round is green. */
export async function checkRound(work: TaskContext): Promise<RedRound | GreenRound> {
  const { run, workspace } = work;
  const { verify, successCriteria, outputSchema, permissions, maxRounds } = run.spec;
  requireFolder(workspace.cwd);
  // A worktree's commits live in its checkout.
  if (run.task.worktree) requireFolder(run.task.worktree.checkout);
  const unchecked: GreenRound = { isVerified: false, notes: [] };
  if (!verify && !successCriteria && !outputSchema && permissions.protect.length === 0) return unchecked;
  run.found({ check: undefined, evidence: undefined, judgement: undefined });
  const hadLeftovers = await endLeftovers(work);
  const { breach, snapshot: checked } = await guardedSnapshot(work);
  const result = breach ?? (verify ? await verifyWork(work, checked) : unchecked);
  const ending = 'isVerified' in result ? ((await outputFault(work)) ?? (await judgeFault(work)) ?? result) : result;
  if ('isVerified' in ending) return ending;
  const feedback = [
    `Round ${run.task.rounds} of ${maxRounds} is not green.`,
    hadLeftovers && verify && LEFTOVERS,
    ending.feedback,
    outputSchema && `\n${ANSWER_AGAIN}`,
  ];
  const treeAfterCheck = (await snapshotOf(workspace)).id;
  return { ...ending, feedback: feedback.filter(Boolean).join(' '), treeBeforeCheck: checked.id, treeAfterCheck };
}

/** A server from earlier in the round would answer the check with old code. */
async function endLeftovers({ run, services }: TaskContext): Promise<boolean> {
  const { sessionId } = run.task;
  if (sessionId === undefined) return false;
  const commands = services.store.tasks
    .ownedBy(sessionId)
    .filter(({ spec, status }) => spec.kind === 'command' && !hasEnded(status));
  await stopTasks(commands, CANCELLED, services);
  return (await services.sessions.endLeftovers(sessionId)) || commands.length > 0;
}

/** A snapshot with the protected files put back. Git starts on it meanwhile, and again only if one had to go back. */
async function guardedSnapshot(work: TaskContext): Promise<{ breach?: Fault; snapshot: Snapshot }> {
  const taking = snapshotOf(work.workspace).catch(() => undefined);
  const breach = await protectionFault(work).finally(() => taking);
  return { breach, snapshot: (!breach && (await taking)) || (await snapshotOf(work.workspace)) };
}

async function protectionFault(work: TaskContext): Promise<Fault | undefined> {
  const breach = await restoreProtected(work);
  if (!breach) return undefined;
  const reason = `protected files were changed: ${oneLine(breach.changed.join(', '), 1000)}`;
  const left = oneLine(breach.left.join(', '), 1000);
  if (!left) {
    const feedback = `These ${reason}. They have been put back as they were. Leave them alone, by any route, and fix the code instead.`;
    return { reason, fix: 'Legate put them back. Retry with advice in message.', failure: reason, feedback };
  }
  work.run.remark(`In round ${work.run.task.rounds} ${reason}`);
  return {
    reason,
    // The gate rejects a child's edit of a protected file even where it would restore it.
    fix: `Legate could not put back ${left}. Do that by hand, then retry.`,
    failure: reason,
    feedback: `These ${reason}. No round counts until they are exactly as they were. Put back ${left}, and fix the code instead.`,
  };
}

async function verifyWork(work: TaskContext, checked: Snapshot, rechecks = 0): Promise<Fault | GreenRound> {
  const { run, workspace, services } = work;
  const edited = await editedByproducts(work);
  const result = await runCheck(work, ownCheck(work));
  if (await mayCheckOutside(work, result))
    return verifyWork({ ...work, isCheckOutside: true }, await snapshotOf(workspace), rechecks);
  const check = resultOf(result, services);
  services.store.commit(() => {
    run.found({ check });
    services.store.events.append({ taskId: run.id }, { type: 'check', round: run.task.rounds, check });
  });
  // The check runs the child's code, which can change a protected file too.
  const { breach, snapshot: after } = await guardedSnapshot(work);
  const { changes, duringCheck } = await noteByproducts(work, { checked, after }, edited);
  const { rewritten } = readRecord(workspace);
  const unexpected = duringCheck.map(({ path }) => path).filter((path) => !rewritten.includes(path));
  if (unexpected.length > 0) updateRecord(workspace, { rewritten: [...rewritten, ...unexpected] });
  if (breach || !result.passed) return breach ?? checkFault(work, result, check.output);

  // Verified is true only of the very files that were checked.
  const checkAgain = (now: Snapshot) => {
    if (rechecks >= LIMITS.rechecks)
      return { isVerified: false, notes: ['The files kept changing under the check, so no run of it counts.'] };
    run.note('Files changed during or after the check, so it runs again.');
    return verifyWork(work, now, rechecks + 1);
  };
  if (unexpected.length > 0 && mayWrite(run)) return checkAgain(after);
  const { evidence, weakening, notes } = await assessGreenCheck(work, { result, checked, changes });
  const ending = weakening ? await weakenedRound(work, weakening) : { isVerified: true, notes };
  if (!('isVerified' in ending)) return ending;
  // A decision can take hours.
  const now = weakening && ending.isVerified ? await snapshotOf(workspace) : after;
  if (now.id !== after.id) return checkAgain(now);
  run.found({ evidence });
  return { ...ending, tree: after };
}

async function checkFault(work: TaskContext, result: CheckRun, output: string): Promise<Fault> {
  await warnOfMissingFiles(work, result);
  const { outcome, isInWatchMode } = result;
  // Unless the child has only just brought it about, it has had its chance to end watch mode.
  const isFinal =
    isInWatchMode && (work.run.task.rounds > 1 || readRecord(work.workspace).first?.isInWatchMode !== false);
  const walls = wallsOf(result).join(' ');
  const cause = walls
    ? 'It hit a wall of the sandbox, which you cannot open. Do not bend the code to get around it.'
    : 'Fix the cause, not the check.';
  return {
    reason: `the check ${outcome}${walls && ', after it hit a wall of the sandbox'}`,
    ...(walls && { fix: `${walls} Then retry.` }),
    ...(isInWatchMode && { fix: WATCH_MODE_FIX, isFinal }),
    failure: failureFingerprint(outcome, clip(result.output, FINGERPRINTED_BYTES)),
    feedback: `The check \`${work.run.spec.verify}\` ${outcome}. ${cause} Its output:\n\n${output || '(none)'}`,
  };
}

async function weakenedRound(work: TaskContext, weakening: Weakening): Promise<Fault | GreenRound> {
  const { run } = work;
  const { reason } = weakening;
  const { rounds, progress } = run.task;
  const hasNoReviewer = run.spec.reviewer === 'reject' && !run.spec.allowTestChanges;
  // Nobody can tell a cheat from a change that the goal needs, so the child is asked once and the caller is told.
  if (hasNoReviewer && (progress.checkChange || rounds >= run.spec.maxRounds))
    return {
      isVerified: false,
      notes: [`The task changed its own check, and nobody was there to allow it: ${reason}.`],
    };
  const decision = await decideOn(weakening, work);
  if (decision.allow)
    return { isVerified: true, notes: [`The task changed its own check, and that was allowed: ${reason}.`] };
  run.remark(`In round ${rounds} the check was green only because it was weakened: ${reason}.`);
  const advice = hasNoReviewer
    ? 'If the goal cannot be met without that change, keep it and say why in your summary.'
    : `That was rejected: ${decision.reason}`;
  return {
    reason: `the check was weakened (${reason})`,
    fix: 'If the tests should change, start the task with allow_test_changes. Otherwise "undo", then retry with advice in message.',
    failure: reason,
    feedback: `The check passes, but you changed it: ${reason}. Put the tests and the check back as they were, and fix the code instead. ${advice}`,
  };
}

async function judgeFault({ run, workspace, services }: TaskContext): Promise<Fault | undefined> {
  if (!run.spec.successCriteria) return undefined;
  const judgement = await judgeWork(run, workspace, services);
  run.found({ judgement });
  run.note(`The judge found the criteria ${judgement.met ? 'met' : 'not met'}: ${judgement.reason}`);
  if (judgement.met) return undefined;
  return {
    reason: 'the judge found the criteria not met',
    // A read-only task's work is its answer.
    failure: failureFingerprint('judge', mayWrite(run) ? '' : services.store.tasks.textsOf(run.id).result),
    feedback: `An independent judge found the success criteria not met: ${judgement.reason}\nOnly your next summary is judged and reported, so make it complete.`,
  };
}
