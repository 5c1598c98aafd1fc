import type { TestStatus } from '../test-run.ts';
import { HEADER, OUTCOME_FIRST, PROGRESS, sessionsIn, TALLY, VERBOSE } from './pytest-sessions.ts';
import { countOf, Details, failSuite, newReading, type Reading, take } from './reading.ts';

const SECTION = /^=+ ([A-Za-z][A-Za-z ]+) =+$/;
const BLOCK = /^_+ (.*[^_ ].*) _+$/;
const STATUS: Record<string, TestStatus> = { PASSED: 'passed', XPASS: 'passed', SKIPPED: 'skipped', XFAIL: 'skipped' };

export function readPytest(lines: string[]): Reading[] {
  return sessionsIn(lines).map(({ start, end, tally }) => readSession(lines, start, end, tally));
}

function readSession(lines: string[], start: number, end: number, tally: string | undefined): Reading {
  const run = newReading('pytest', end);
  const statuses = new Map<string, TestStatus>();
  const reported: { id: string; outcome: string; message: string }[] = [];
  const blocks: { title: string; lines: string[] }[] = [];
  let section = '';
  let marks = '';
  for (const line of take(lines, start, end + 1).split('\n')) {
    const [, heading] = HEADER.test(line) ? [] : (SECTION.exec(line) ?? []);
    if (heading) section = heading;
    else if (section === 'FAILURES' || section === 'ERRORS') {
      const title = line.startsWith('_') && line.endsWith('_') ? BLOCK.exec(line)?.[1] : undefined;
      if (title) blocks.push({ title, lines: [] });
      else if (!TALLY.test(line)) blocks.at(-1)?.lines.push(line);
    } else if (section === '' || section === 'short test summary info') {
      marks += PROGRESS.exec(line)?.[1] ?? '';
      const result = resultIn(line);
      if (!result) continue;
      const status = STATUS[result.outcome] ?? 'failed';
      if (result.id.includes('::') && statuses.get(result.id) !== 'failed') statuses.set(result.id, status);
      if (section && status === 'failed') reported.push(result);
    }
  }
  run.tests = [...statuses].map(([name, status]) => ({ name, status }));
  addFailures(run, reported, blocks);
  count(run, tally, marks);
  if (tally || marks) uncountRepeats(run, reported, blocks);
  return run;
}

function resultIn(line: string): { id: string; outcome: string; message: string } | undefined {
  const [, outcome, rest] = OUTCOME_FIRST.exec(line) ?? [];
  if (!outcome || !rest) {
    const [, id, last] = VERBOSE.exec(line) ?? [];
    return id && last ? { id, outcome: last, message: '' } : undefined;
  }
  // A parameter may hold " - " too.
  const isParametrized = /^[^\s[]+\[/.test(rest);
  const cut = isParametrized ? rest.indexOf('] - ') + 1 : rest.indexOf(outcome === 'XPASS' ? ' ' : ' - ');
  const id = (cut > 0 ? rest.slice(0, cut) : rest).trim();
  return id.includes('::') || !id.includes(' ') ? { id, outcome, message: rest.slice(id.length + 3) } : undefined;
}

function addFailures(
  run: Reading,
  reported: { id: string; message: string }[],
  blocks: { title: string; lines: string[] }[],
): void {
  const details = new Details();
  const titleOf = (title: string) => title.replace(/^(ERROR (at \w+ of|collecting)|\[doctest\]) /, '');
  for (const { title, lines } of blocks) {
    const detail = lines.join('\n');
    if (reported.length > 0)
      details.add(
        titleOf(title).replace(/^(\S+) [[(].*/, (all, name) => (name.includes('[') ? all : name)),
        detail,
      );
    else if (title.startsWith('ERROR collecting ')) failSuite(run, titleOf(title), detail);
    else run.failures.push({ name: titleOf(title), detail });
  }
  for (const { id, message } of reported) {
    if (!id.includes('::')) failSuite(run, id, details.next(id) ?? message);
    else {
      const title = id.slice(id.indexOf('::') + 2).replace(/^[^[]*/, (path) => path.replaceAll('::', '.'));
      run.failures.push({ name: id, detail: details.next(title) ?? message });
    }
  }
}

/** With `-qq`, or when the process ends early, there is no tally. */
function count(run: Reading, tally: string | undefined, marks: string): void {
  if (tally) {
    run.passed = countOf(tally, 'passed', 'xpassed');
    run.failed = Math.max(0, countOf(tally, 'failed', 'error', 'errors') - run.suites.length);
    run.skipped = countOf(tally, 'skipped', 'xfailed', 'deselected');
  } else if (marks) {
    for (const mark of marks.replaceAll('R', ''))
      run['.X'.includes(mark) ? 'passed' : 'FE'.includes(mark) ? 'failed' : 'skipped']++;
  } else for (const { status } of run.tests) run[status]++;
}

/** pytest counts a test again for each failed subtest, and for an error in its teardown. */
function uncountRepeats(run: Reading, reported: { id: string; outcome: string }[], blocks: { title: string }[]): void {
  const tests = reported.filter(({ id }) => id.includes('::'));
  const idsOf = (isKept: (outcome: string) => boolean) =>
    new Set(tests.filter(({ outcome }) => isKept(outcome)).map(({ id }) => id));
  run.failed = Math.max(0, run.failed - (tests.length - idsOf(() => true).size));
  const titles = new Set(blocks.map(({ title }) => title));
  const passedFirst = blocks.filter(({ title }) => {
    const [, name] = /^ERROR at teardown of (.*)/.exec(title) ?? [];
    return name && !titles.has(name) && !titles.has(`ERROR at setup of ${name}`);
  });
  // A unittest case whose subtests alone failed is also counted as passed.
  const failedItself = idsOf((outcome) => outcome === 'FAILED');
  const inSubtestsOnly = [...idsOf((outcome) => outcome.startsWith('SUBFAIL'))].filter((id) => !failedItself.has(id));
  run.passed = Math.max(0, run.passed - passedFirst.length - inSubtestsOnly.length);
}
