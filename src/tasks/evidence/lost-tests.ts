import type { Secrets } from '../../core/secrets.ts';
import { listFirst, oneLine, plural } from '../../core/text.ts';
import type { TestTally } from './record.ts';
import type { CheckRun } from './run-check.ts';

type TestEntries = TestTally['tests'];

/** Mocha counts a hook that fails as a test, and leaves it out once it passes. */
const HOOK = /"(before|after) (all|each)" hook/;

/** What is compared between runs, and stored. Undefined where the output cannot be read, or not whole. */
export function tallyOf({ tests, isCut }: CheckRun, secrets: Secrets): TestTally | undefined {
  if (!tests || isCut) return undefined;
  const masked = (entries: TestEntries) => entries.map(({ name, status }) => ({ name: secrets.redact(name), status }));
  const { runners, passed, failed, skipped } = tests;
  return { runners, passed, failed, skipped, tests: masked(tests.tests), suites: masked(tests.suites) };
}

/**
 * How a run falls short of an earlier one, as a clause. A test that was renamed or moved is not lost,
 * so names count only `isSameTests`, and otherwise numbers do.
 */
export function lostTests(before: TestTally, now: TestTally, isSameTests: boolean): string | undefined {
  const ranNow = namesOf(now.tests, 'passed', 'failed');
  const gone = [...namesOf(before.tests, 'passed', 'failed')].filter((name) => !ranNow.has(name) && !HOOK.test(name));
  const [skippedNow, failedBefore] = [namesOf(now.tests, 'skipped'), namesOf(before.tests, 'failed')];
  const skipped = gone.filter((name) => skippedNow.has(name));
  if (skipped.length > 0)
    return `${plural(skipped.length, 'test')} that ran before ${skipped.length === 1 ? 'is' : 'are'} now skipped (${listOf(skipped)})`;

  const namesAll = now.tests.filter(({ status }) => status === 'passed').length >= now.passed;
  const hooks = [...failedBefore].filter((name) => HOOK.test(name)).length;
  // In TAP each assertion is a test, and one may be made only on the way to a failure.
  const owed = before.passed + (before.runners.includes('TAP') ? 0 : before.failed - hooks);
  const ran = now.passed + now.failed;
  if (ran < owed)
    return `only ${ran} of the ${owed} tests that ran before still run${namesAll && gone.length > 0 ? ` (gone: ${listOf(gone)})` : ''}`;

  const steady = (name: string) => name.replace(/\d+/g, '#');
  const steadyNow = new Set([...ranNow].map(steady));
  const unproven = gone.filter((name) => failedBefore.has(name) && !steadyNow.has(steady(name)));
  if (isSameTests && namesAll && unproven.length > 0 && !before.runners.includes('TAP'))
    return `a test that failed before no longer runs (${listOf(unproven)})`;
  // Where each file is a plain script, the files are the tests.
  const files = (tally: TestTally) => namesOf(tally.suites, 'passed', 'failed').size;
  return owed + ran === 0 && files(now) < files(before)
    ? `only ${files(now)} of the ${files(before)} test files that ran before still run`
    : undefined;
}

export function failuresIn({ failed, suites }: TestTally): number {
  return failed || namesOf(suites, 'failed').size;
}

/** Such as `2 tests fail ("adds", "carries")`. */
export function describeFailures(tally: TestTally): string {
  const names = [...namesOf([...tally.tests, ...(tally.failed ? [] : tally.suites)], 'failed')];
  const count = failuresIn(tally);
  return `${plural(count, 'test')} fail${count === 1 ? 's' : ''}${names.length > 0 ? ` (${listOf(names)})` : ''}`;
}

function namesOf(entries: TestEntries, ...statuses: TestEntries[number]['status'][]): Set<string> {
  return new Set(entries.filter(({ status }) => statuses.includes(status)).map(({ name }) => name));
}

function listOf(names: string[]): string {
  return listFirst(
    names.map((name) => `"${oneLine(name, 60)}"`),
    3,
  );
}
