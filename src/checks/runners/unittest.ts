import type { TestStatus } from '../test-run.ts';
import { endOfBlock, failSuite, newReading, type Reading, take } from './reading.ts';

const RAN = /^Ran (\d{1,9}) tests? in [\d.]+s$/;
const VERDICT = /^(OK|FAILED|NO TESTS RAN)( \(.*\))?$/;
const THICK_RULE = '='.repeat(70);
const THIN_RULE = '-'.repeat(70);
const TITLE = /^(\w+) \(([\w.<>]+)\)/;
const FAILURE = /^(?:FAIL|ERROR|UNEXPECTED SUCCESS): (.*)$/;
const OUTCOME = /(?:^| \.\.\. )(ok|FAIL|ERROR|skipped ['"].*|expected failure|unexpected success)$/;
const NOT_LOADED = /^unittest\.loader\.(_FailedTest|ModuleImportFailure)\./;
const FIXTURE = /\.(setUp|tearDown)(Class|Module)$/;

export function readUnittest(lines: string[]): Reading[] {
  const runs: Reading[] = [];
  let start = 0;
  for (const [index, line] of lines.entries()) {
    const [, ran] = RAN.exec(line) ?? [];
    if (!ran || lines[index - 1] !== THIN_RULE) continue;
    const end = lines[index + 1] === '' ? index + 2 : index + 1;
    const verdict = lines[end] ?? '';
    if (!VERDICT.test(verdict)) continue;
    runs.push({ ...readRun(lines, start, index - 1, Number(ran), verdict), end });
    start = end;
  }
  return runs;
}

function readRun(lines: string[], start: number, end: number, ran: number, verdict: string): Reading {
  const run = newReading('unittest');
  const isFailure = (index: number) => lines[index] === THICK_RULE && FAILURE.test(lines[index + 1] ?? '');
  const nextFailure = (from: number) => endOfBlock(lines, from, (_, index) => index >= end || isFailure(index));
  let index = nextFailure(start);
  const statuses = listedTests(lines.slice(start, index));
  // The verdict counts each failed subtest, each failed fixture and each module that did not load.
  const failed = new Set<string>();
  let notLoaded = 0;
  while (index < end) {
    const name = nameIn(FAILURE.exec(lines[index + 1] ?? '')?.[1] ?? '');
    const next = nextFailure(index + 2);
    const detail = take(lines, index + 2, next).replace(`${THIN_RULE}\n`, '');
    index = next;
    if (NOT_LOADED.test(name)) notLoaded++;
    if (NOT_LOADED.test(name) || FIXTURE.test(name)) failSuite(run, name.replace(NOT_LOADED, ''), detail);
    else {
      failed.add(name);
      statuses.set(name, 'failed');
      run.failures.push({ name, detail });
    }
  }
  const count = (word: string) => Number(new RegExp(`(?:\\(|, )${word}=(\\d{1,9})`).exec(verdict)?.[1] ?? 0);
  run.failed =
    run.failures.length > 0 ? failed.size : count('failures') + count('errors') + count('unexpected successes');
  run.skipped = count('skipped') + count('expected failures');
  run.passed = Math.max(0, ran - notLoaded - run.failed - run.skipped);
  run.tests = [...statuses]
    .filter(([name]) => !NOT_LOADED.test(name) && !FIXTURE.test(name))
    .map(([name, status]) => ({ name, status }));
  return run;
}

/** With `-v`. A test's docstring, or what it prints, comes between its title and its outcome. */
function listedTests(lines: string[]): Map<string, TestStatus> {
  const statuses = new Map<string, TestStatus>();
  for (const [index, line] of lines.entries()) {
    if (!TITLE.test(line) || !(line.includes(' ... ') || lines[index + 1]?.includes(' ... '))) continue;
    const end = endOfBlock(lines, index, (each, at) => OUTCOME.test(each) || TITLE.test(lines[at + 1] ?? ''));
    // Failures are listed in full further down, so a test that is not skipped passed unless it is named there.
    const isSkipped = /^(skipped|expected)/.test(OUTCOME.exec(lines[end] ?? '')?.[1] ?? '');
    statuses.set(nameIn(line), isSkipped ? 'skipped' : 'passed');
  }
  return statuses;
}

/** Python 3.11 began to repeat the method in the brackets. */
function nameIn(title: string): string {
  const [, method, path] = TITLE.exec(title) ?? [];
  if (!method || !path) return title.replace(/^\S+ \((unittest\.loader\.\S+)\)$/, '$1');
  return path.endsWith(`.${method}`) ? path : `${path}.${method}`;
}
