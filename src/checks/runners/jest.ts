import type { TestStatus } from '../test-run.ts';
import { countOf, endOfBlock, failSuite, indentOf, newReading, qualified, type Reading, take } from './reading.ts';

const FILE = /^ ?(PASS|FAIL) +(\S.*)$/;
const TEST = /^ +(?:([✓√✕×])|○ skipped|✎ todo) (.*)$/;
const FAILURE = /^ {2}● +(.*)$/;
const NO_TESTS = /^No tests found(, exiting with code \d| related to files changed)/;

export function readJest(lines: string[]): Reading[] {
  const runs: Reading[] = [];
  let run = newReading('jest');
  let file = '';
  let isRepeat = false;
  let failedInFile = new Set<string>();
  const close = (end: number) => {
    runs.push({ ...run, end });
    run = newReading('jest');
    file = '';
    isRepeat = false;
  };
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const header = FILE.exec(line);
    const [, title] = FAILURE.exec(line) ?? [];
    if (line.startsWith('Test Suites: ') && /^Tests: +\d/.test(lines[index + 1] ?? '')) {
      const tally = lines[index + 1] ?? '';
      run.passed = countOf(tally, 'passed');
      run.failed = countOf(tally, 'failed');
      run.skipped = countOf(tally, 'skipped', 'todo');
      close(endOfBlock(lines, index + 2, (each) => !/^(Snapshots:|Time:|Seed:|Ran all test suites)/.test(each)) - 1);
    } else if (NO_TESTS.test(line)) close(index);
    else if (line === 'Summary of all failing tests') isRepeat = run.failures.length > 0;
    else if (header && /\.\w+( \(.*\))?$/.test(line.slice(-300))) {
      file = (header[2] ?? '').replace(/ \(\d[^()]*\)$/, '').replace(/(^| )\.\//, '$1');
      const listed = listedTests(lines, index + 1, file);
      failedInFile = new Set(listed.filter(({ status }) => status === 'failed').map(({ name }) => name));
      for (const test of listed) run.tests.push(test);
    } else if (title?.startsWith('process.exit called with') && line.startsWith('  ●  ')) {
      // In a worker, jest goes on and reports the file. In its own process, this is the last that it prints.
      const end = endOfBlock(lines, index + 1, (each) => /^ {0,2}\S/.test(each));
      runs.push(newReading('jest', end - 1));
      runs.at(-1)?.failures.push({ name: title, detail: take(lines, index + 1, end) });
    } else if (title && file) {
      const end = endOfBlock(lines, index + 1, (each) => /^ {0,2}\S/.test(each));
      const detail = take(lines, index + 1, end);
      index = end - 1;
      if (isRepeat || title === 'Console' || title.startsWith('Cannot log after tests are done')) continue;
      if (title === 'Test suite failed to run') {
        failSuite(run, file, detail);
        continue;
      }
      const name = qualified([file, ...title.split(' › ')]);
      if (!failedInFile.has(name)) run.tests.push({ name, status: 'failed' });
      failedInFile.add(name);
      run.failures.push({ name, detail });
    }
  }
  return runs;
}

/** The tree that the verbose reporter prints under a file. */
function listedTests(lines: string[], from: number, file: string): Reading['tests'] {
  const tests: Reading['tests'] = [];
  const groups: string[] = [];
  const end = endOfBlock(lines, from, (line) => !line.startsWith('  ') || FAILURE.test(line));
  for (let index = from; index < end; index++) {
    const line = lines[index] ?? '';
    const [, mark, title] = TEST.exec(line) ?? [];
    groups.splice(Math.max(0, indentOf(line) / 2 - 1));
    if (title === undefined) {
      groups.push(line.trim());
      continue;
    }
    const status: TestStatus = !mark ? 'skipped' : '✓√'.includes(mark) ? 'passed' : 'failed';
    tests.push({ name: qualified([file, ...groups, title.replace(/ \([\d.]+ ?m?s\)$/, '')]), status });
    lines[index] = '';
  }
  return tests;
}
