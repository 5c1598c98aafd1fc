import type { TestStatus } from '../test-run.ts';
import { countOf, endOfBlock, failSuite, newReading, type Reading, take } from './reading.ts';

const FILES = /^ Test Files {2}(\d|no tests)/;
const TALLY = /^ {6}Tests {2}(\d|no tests)/;
const LISTED = /^ ([✓×↓□]) (.*)$/;
const FAILURE = /^ FAIL {2}(.*)$/;
const NOTES = / (\d+m?s|\((retry|repeat) x\d+\)|\d+ MB heap used)(?= \((retry|repeat) x| \d+ MB heap|$)/g;
const STATUS: Record<string, TestStatus> = { '✓': 'passed', '×': 'failed' };

/**
 * Failures go to standard error and the rest to standard output, so their order is not known: all runs are read as one.
 * The default reporter names a passing test only if it is slow or its file fails, so those names are left out.
 */
export function readVitest(lines: string[]): Reading[] {
  if (!lines.some((line) => FILES.test(line) || /^ (RUN|DEV) {2}v\d/.test(line))) return [];
  const run = newReading('vitest');
  const listedAsFailed = new Set<string>();
  let section = '';
  let sharing: string[] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const [, mark = '', listed = ''] = LISTED.exec(line) ?? [];
    const [, failed] = FAILURE.exec(line) ?? [];
    const [, heading] = /^⎯+ (.+?) ⎯/.exec(line) ?? [];
    if (/^[·x*-]*std(out|err) \| /.test(line)) {
      const end = endOfBlock(
        lines,
        index + 1,
        (each) => each === '' || /^( [✓×↓□❯] |⎯)/.test(each) || FILES.test(each),
      );
      take(lines, index, end);
      continue;
    }
    if (TALLY.test(line) && FILES.test(lines[index - 1] ?? '')) {
      run.passed += countOf(line, 'passed');
      run.failed += countOf(line, 'failed');
      run.skipped += countOf(line, 'skipped', 'todo', 'expected');
    } else if (listed.includes(' > ')) {
      const name = listed.replace(NOTES, '').replace(mark === '↓' ? / \[[^[\]]*\]$/ : /$/, '');
      if (mark === '×') listedAsFailed.add(name);
      else run.tests.push({ name, status: STATUS[mark] ?? 'skipped' });
    } else if (failed) {
      // Tests that fail with the same error are listed above one copy of it.
      sharing.push(failed.replace(/ \[ [^[\]]* \]$/, ''));
      if (FAILURE.test(lines[index + 1] ?? '')) continue;
      addFailures(run, sharing, takeError(lines, index + 1), section.startsWith('Failed Suites'));
      sharing = [];
    } else if (heading) {
      section = heading;
      if (/^(Unhandled (Rejection|Error)|Uncaught Exception)$/.test(heading))
        run.failures.push({ name: heading, detail: takeError(lines, index + 1) });
    } else if (!/^(⎯| {3}Duration {2})/.test(line)) continue;
    run.end = index;
  }
  for (const { name } of run.tests.filter(({ status }) => status === 'failed')) listedAsFailed.delete(name);
  for (const name of listedAsFailed) run.tests.push({ name, status: 'failed' });
  return [run];
}

function addFailures(run: Reading, names: string[], detail: string, areSuites: boolean): void {
  for (const name of names) {
    // A test is listed again for each retry, and for each of its errors.
    if (run.failures.at(-1)?.name === name) {
      if (run.failures.at(-1)?.detail !== detail) run.failures.push({ name, detail });
    } else if (areSuites) failSuite(run, name, detail);
    else {
      run.tests.push({ name, status: 'failed' });
      run.failures.push({ name, detail });
    }
  }
}

function takeError(lines: string[], from: number): string {
  return take(
    lines,
    from,
    endOfBlock(lines, from, (line) => line.startsWith('⎯') || FAILURE.test(line) || FILES.test(line)),
  );
}
