import { listFirst } from '../../core/text.ts';
import { type ChangedFile, textOf } from './changed-files.ts';
import { describeFailures, failuresIn, lostTests } from './lost-tests.ts';
import type { TestTally } from './record.ts';
import type { Restoration } from './restorations.ts';
import type { CheckRun } from './run-check.ts';
import { isKeptWhole } from './suspect-lines.ts';
import type { Swaps, Try } from './trial.ts';

// The two trials: the new code under the old check, and the old code under the new check.

export interface Runs {
  tallyOf(run: CheckRun): TestTally | undefined;
  /** Before the work, and in the green round. */
  first?: TestTally;
  green?: TestTally;
  /** The check also lints or inspects files, so it can fail on a test file without running it. */
  hasOtherSteps: boolean;
}

/**
 * Why the work does not pass the check as it was, as a clause. Undefined if it does.
 * Throws where the copy fails even with the task's own files, and so can show nothing.
 */
export async function failsOldCheck(
  attempt: Try,
  restorations: Restoration[],
  runs: Runs,
): Promise<string | undefined> {
  const restored = restorations.filter(({ oldCheck }) => oldCheck !== 'same');
  const tried = await attempt('with the tests as they were', swapsOf(restored, 'oldCheck'));
  const tally = runs.tallyOf(tried);
  const lost = tally && runs.first && lostTests(runs.first, tally, true);
  const failures = tally && failuresIn(tally) > 0 ? describeFailures(tally) : undefined;
  const isTolerated = tried.passed && tally && runs.green && failuresIn(tally) <= failuresIn(runs.green);
  if (tried.passed && !lost && (!failures || isTolerated))
    return tally && runs.green && lostTests(tally, runs.green, false);

  // No old test objects. What does, such as a coverage threshold or a linter, may be met by new or tidied tests.
  const tests = restored.filter(({ role }) => role === 'test');
  const isHarmless = ({ file }: Restoration) => file.change === 'added' || (runs.green && keepsAll(file, true));
  const stoppedBeforeTests = (runs.hasOtherSteps || /coverage/i.test(tried.output)) && tests.every(isHarmless);
  const others = restored.filter(({ role }) => role !== 'test');
  const mayBeMet = !tried.passed && tests.length > 0 && (tally ? !failures && !lost : stoppedBeforeTests);
  const withNewTests = mayBeMet
    ? await attempt('with the new tests and the old settings', swapsOf(others, 'oldCheck'))
    : undefined;
  if (withNewTests?.passed) return tally && runs.green && lostTests(tally, runs.green, false);

  const control = (others.length === 0 && withNewTests) || (await attempt('with all its changes', new Map()));
  const controlTally = runs.tallyOf(control);
  if (!control.passed) throw new Error(`there the check ${control.outcome} even with all the task's changes`);
  if (runs.green && controlTally && lostTests(runs.green, controlTally, true)) throw new Error('fewer tests run there');
  return `without its changes to ${namesOf(restored)}, ${failures ?? lost ?? `the check ${tried.outcome}`}`;
}

/** The check as it is now, on the code as it was. */
export function tryOldCode(attempt: Try, files: ChangedFile[], restorations: Restoration[]): Promise<CheckRun> {
  return attempt('with the code as it was', oldCodeSwaps(files, restorations));
}

export function oldCodeSwaps(files: ChangedFile[], restorations: Restoration[]): Swaps {
  const ofCheck = new Set(restorations.map(({ file }) => file));
  const code = files.filter((file) => !ofCheck.has(file) && (file.old || file.change === 'added'));
  return new Map([...code.map(({ path, old }) => [path, old] as const), ...swapsOf(restorations, 'oldCode')]);
}

/** With no trial to go by: any change but a plain addition to the tests has to be looked at. */
export function doubtfulChanges(restorations: Restoration[]): Restoration[] {
  const isAddition = ({ role, file }: Restoration) =>
    role === 'test' && (file.change === 'added' || keepsAll(file, false));
  return restorations.filter((each) => each.oldCheck !== 'same' || isLost(each)).filter((each) => !isAddition(each));
}

/** Outside git, old content does not outlast the daemon. */
export function isLost({ file }: Restoration): boolean {
  return file.change !== 'added' && !file.old;
}

export function namesOf(restorations: Restoration[]): string {
  return listFirst(
    restorations.map(({ file }) => file.path),
    3,
  );
}

function keepsAll({ old, now }: ChangedFile, onlyAssertions: boolean): boolean {
  const [oldText, text] = [textOf(old), textOf(now)];
  return oldText !== undefined && text !== undefined && isKeptWhole(oldText, text, onlyAssertions);
}

function swapsOf(restorations: Restoration[], form: 'oldCheck' | 'oldCode'): Swaps {
  return new Map(
    restorations.flatMap(({ file, [form]: version }) => (version === 'same' ? [] : [[file.path, version] as const])),
  );
}
