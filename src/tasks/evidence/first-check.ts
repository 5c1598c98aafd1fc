import { whyCannotRun, whyDidNotRun } from '../../checks/cannot-run.ts';
import { watchFlagIn } from '../../checks/watch-mode.ts';
import { FailureError } from '../../core/failure.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { childEnvironment } from '../../sessions/child-environment.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { missingFromWorktree } from '../../workspace/missing.ts';
import { worktreeAt } from '../../workspace/relocate.ts';
import { cannotRunWarning, WATCH_MODE_FIX } from '../advice.ts';
import { differing, knownProtected, snapshotWithFingerprints } from '../agent/protected-files.ts';
import { pathFromRoot } from '../agent/snapshots.ts';
import { adoptByproducts } from './byproducts.ts';
import { isCode } from './check-files.ts';
import { wallsOf } from './check-outside.ts';
import { markDependencies } from './dependencies.ts';
import { earlierByproducts } from './earlier-changes.ts';
import { tallyOf } from './lost-tests.ts';
import { updateRecord } from './record.ts';
import { type CheckRun, ownCheck, resultOf, runCheck, type TaskContext } from './run-check.ts';
import { type SharedCheck, shareCheck } from './shared-checks.ts';

/** Runs the check on the files as the task found them. A failure goes into the child's first prompt. */
export async function checkFirst(work: TaskContext): Promise<void> {
  const { run, workspace, services } = work;
  const { before, awaitsFirstCheck } = run.task.progress;
  if (!awaitsFirstCheck || !before) return;
  await adoptByproducts(work, earlierByproducts(work));
  if (run.spec.verify === undefined || run.spec.checkFirst === false) {
    if (run.spec.verify !== undefined) markDependencies(workspace);
    run.advance({ awaitsFirstCheck: undefined });
    return;
  }
  const { checked, after, made, rewritten } = await shareCheck(work, before, () => runOnce(work, before));
  await adoptByproducts(work, made);
  markDependencies(workspace);

  const { command, cwd, env } = ownCheck(work);
  const obstacle = checked.passed
    ? undefined
    : (whyCannotRun(command, cwd, childEnvironment(env, services.home, run.task)) ?? whyDidNotRun(checked));
  const { passed, outcome, output, tally } = resultOf(checked, services);
  const tests = tallyOf(checked, services.store.secrets);
  const walls = wallsOf(checked).join(' ');
  const isMissing = obstacle !== undefined || (tests?.passed === 0 && tests.failed === 0 && tests.suites.length === 0);
  updateRecord(workspace, {
    rewritten,
    first: {
      treeAfter: after.id,
      passed,
      isMissing,
      isInWatchMode: checked.isInWatchMode,
      output: services.store.secrets.redact(output),
      tests,
    },
  });
  run.note(
    `Before the work, the check ${passed ? 'passed' : outcome}${tally ? `: ${tally}` : ''}.\n${passed ? '' : output}`,
  );

  if (checked.isInWatchMode && watchFlagIn(command, cwd)?.isInCommand)
    throw new FailureError({ kind: 'check_failed', message: `The check ${outcome}. ${WATCH_MODE_FIX}` });
  if (checked.isInWatchMode) run.warn(`The check ${outcome}. ${WATCH_MODE_FIX}`);
  const lacking = await warnOfMissingFiles(work, checked);
  if (walls) run.warn(`The check hit a wall of the sandbox. ${walls}`);
  else if (obstacle && !lacking) run.warn(cannotRunWarning(obstacle));
  const { feedback, earlierWork } = run.task.progress;
  const failure = `# The check before your work\n\`${command}\` ${outcome}. Its output:\n\n${output || '(none)'}`;
  // Work from earlier attempts is about to be brought in, and may fail in another way.
  const told = passed || earlierWork ? feedback : [failure, feedback].filter(Boolean).join('\n\n');
  run.advance({ awaitsFirstCheck: undefined, feedback: told });
}

/** A fresh worktree can fail a check that the checkout passes. Says whether that seems to be so here. */
export async function warnOfMissingFiles(
  { run, workspace }: TaskContext,
  { passed, output }: CheckRun,
): Promise<boolean> {
  const worktree = passed ? undefined : worktreeAt(workspace.cwd);
  const missing = worktree && (await missingFromWorktree(worktree, output, run.env));
  if (missing) run.warn(missing);
  return Boolean(missing);
}

async function runOnce(work: TaskContext, before: Snapshot): Promise<SharedCheck> {
  const check = ownCheck(work);
  // Python would take the bytecode of this run for that of a file edited within the same second.
  const checked = await runCheck(work, { ...check, env: { ...check.env, PYTHONDONTWRITEBYTECODE: '1' } });
  const { snapshot: after, found } = await snapshotWithFingerprints(work);
  const changes = after.id === before.id ? [] : await changesBetween(work.workspace, before, after);
  const pathsOf = (isAdded: boolean) =>
    changes.filter(({ change }) => isAdded === (change === 'added')).map(({ path }) => path);
  // No snapshot shows a log that git ignores, and under `protect` it would fail every round.
  const unseen = differing(knownProtected(work.run.task) ?? {}, found)
    .map((path) => pathFromRoot(path, after, work.workspace))
    .filter((path) => !isCode(path) && !changes.some((change) => change.path === path));
  return { checked, after, made: [...pathsOf(true), ...unseen], rewritten: pathsOf(false) };
}
