import { LIMITS } from '../../core/limits.ts';
import { reveal } from '../../core/secrets.ts';
import type { AgentSpec, CheckResult } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import { childEnvironment } from '../../sessions/child-environment.ts';
import { requireFolder } from '../../sessions/launch.ts';
import { runShell } from '../../system/shell.ts';
import { environmentIn, worktreeAt } from '../../workspace/relocate.ts';
import type { Place } from '../../workspace/snapshot.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { changedProtected, mayWrite, snapshotOf } from './baseline.ts';
import { failureFingerprint, usefulPart } from './check-output.ts';
import { judgeWork } from './judge.ts';

/** The gate rejects a child's edit of a protected file even where it would restore it. */
export const PUT_BACK = 'Put those files back, by hand or with "undo", then retry.';

interface Fault {
  /** For the report. */
  reason: string;
  /** What the caller can do, where a plain retry would not help. */
  fix?: string;
  /** For the child. */
  feedback: string;
  /** Equal for two rounds that failed in the same way. */
  failure: string;
}

export interface RedRound extends Fault {
  treeBeforeCheck: string;
  treeAfterCheck: string;
}

/** Undefined for a green round. The child's word plays no part in it. */
export async function checkRound(run: Run<AgentSpec>, place: Place, services: Services): Promise<RedRound | undefined> {
  const { verify, successCriteria, permissions, maxRounds } = run.spec;
  requireFolder(place.cwd);
  // A worktree's commits live in its checkout.
  if (run.task.worktree) requireFolder(run.task.worktree.checkout);
  if (!verify && !successCriteria && permissions.protect.length === 0) return undefined;
  run.found({ check: undefined, judgement: undefined });
  const treeBeforeCheck = (await snapshotOf(place)).id;
  const fault =
    (await protectionFault(run, place)) ??
    (await checkFault(run, place, services)) ??
    // The check runs the child's code, which can change a protected file too.
    (await protectionFault(run, place)) ??
    (await judgeFault(run, place, services));
  if (!fault) return undefined;
  const feedback = `Round ${run.task.rounds} of ${maxRounds} is not green. ${fault.feedback}`;
  return { ...fault, feedback, treeBeforeCheck, treeAfterCheck: (await snapshotOf(place)).id };
}

async function protectionFault(run: Run<AgentSpec>, place: Place): Promise<Fault | undefined> {
  const changed = await changedProtected(run, place);
  if (changed.length === 0) return undefined;
  const reason = `protected files were changed: ${oneLine(changed.join(', '), 1000)}`;
  run.remark(`In round ${run.task.rounds} ${reason}`);
  return {
    reason,
    fix: PUT_BACK,
    failure: reason,
    feedback: `These ${reason}. No round counts until they are exactly as they were. Put them back, and fix the code instead.`,
  };
}

async function checkFault(
  run: Run<AgentSpec>,
  { cwd }: Place,
  { store, home, spawnFor }: Services,
): Promise<Fault | undefined> {
  const { verify, verifySeconds } = run.spec;
  if (!verify) return undefined;
  const { sessionId, depth, rounds } = run.task;
  const result = await runShell(spawnFor(sessionId), {
    script: reveal(verify, run.env),
    cwd,
    env: childEnvironment(environmentIn(worktreeAt(cwd), run.env), home, { sessionId, depth }),
    seconds: verifySeconds,
    signal: run.signal,
  });
  const check: CheckResult = {
    ...result,
    output: store.secrets.shorten(result.output, (text) => usefulPart(text, LIMITS.checkOutputBytes)),
  };
  store.commit(() => {
    run.found({ check });
    store.events.append({ taskId: run.id }, { type: 'check', round: rounds, check });
  });
  if (check.passed) return undefined;
  return {
    reason: `the check ${check.outcome}`,
    failure: failureFingerprint(check.outcome, result.output),
    feedback: `The check \`${verify}\` ${check.outcome}. Fix the cause, not the check. Its output:\n\n${check.output || '(none)'}`,
  };
}

async function judgeFault(run: Run<AgentSpec>, place: Place, services: Services): Promise<Fault | undefined> {
  if (!run.spec.successCriteria) return undefined;
  const judgement = await judgeWork(run, place, services);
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
