import type { TestStatus } from '../test-run.ts';
import { countOf, endOfBlock, failSuite, newReading, qualified, type Reading, take } from './reading.ts';

const TARGET = /^ +(?:Running (?:unittests )?(\S+\.rs) \(|(Doc-tests) \S+$)/;
const START = /^running (\d+) tests?$/;
const TALLY = /^test result: (?:ok|FAILED)\. (\d+ passed; .*)$/;
const TEST = /^test (.+?) \.\.\. (.*)$/;
const PRINTED = /^---- (.+) stdout ----$/;

export function readCargo(lines: string[]): Reading[] {
  const runs: Reading[] = [];
  const targets = lines.flatMap((line, index) => {
    const [, file, doc] = TARGET.exec(line) ?? [];
    return file || doc ? [{ index, name: file ?? '' }] : [];
  });
  const binaries = binariesIn(lines);
  let passedTargets = 0;
  for (const [number, { start, end }] of binaries.entries()) {
    while ((targets[passedTargets]?.index ?? start) < start) passedTargets++;
    // Cargo names a target on standard error, which may arrive out of step with the tests' output.
    const target = targets[targets.length === binaries.length ? number : passedTargets - 1]?.name;
    runs.push(readBinary(lines, start, end, target));
  }
  return runs;
}

/** The lines of each test binary, which end with its tally unless it crashed or exited. */
function binariesIn(lines: string[]): { start: number; end: number }[] {
  const binaries: { start: number; end: number }[] = [];
  if (!lines.some((line) => TARGET.test(line) || TALLY.test(line))) return binaries;
  for (let start = 0; start < lines.length; start++) {
    if (!START.test(lines[start] ?? '')) continue;
    let isQuoting = false;
    const end = endOfBlock(lines, start + 1, (line) => {
      if (PRINTED.test(line)) isQuoting = true;
      else if (line === 'failures:' || line === 'successes:') isQuoting = false;
      return !isQuoting && (TALLY.test(line) || START.test(line));
    });
    binaries.push({ start, end });
    start = end - 1;
  }
  return binaries;
}

function readBinary(lines: string[], start: number, end: number, target: string | undefined): Reading {
  const run = newReading('cargo test', start);
  // A doc test is named by its line, which any edit above it moves.
  const nameOf = (title: string) =>
    qualified([target, title.replace(/ - (should panic|compile( fail)?)$/, '').replace(/ ?\(line \d+\)/, '')]);
  const statuses = new Map<string, TestStatus>();
  const keyOf = (title: string) => title.replace(/ - (should panic|compile( fail)?)$/, '');
  const details = new Map<string, string>();
  const [, tally] = TALLY.exec(lines[end] ?? '') ?? [];
  let isListingFailures = false;
  for (let index = start + 1; index < end; index++) {
    const line = lines[index] ?? '';
    const [, title, outcome = ''] = TEST.exec(line) ?? [];
    const [, printer] = PRINTED.exec(line) ?? [];
    if (printer) {
      const last = endOfBlock(lines, index + 1, (each, at) => at >= end || PRINTED.test(each) || each === 'failures:');
      details.set(printer, take(lines, index + 1, last));
    } else if (title) {
      // With --nocapture, what the test prints stands in place of its outcome.
      const hasPassed = tally ? outcome !== 'FAILED' : outcome === 'ok';
      statuses.set(keyOf(title), outcome.startsWith('ignored') ? 'skipped' : hasPassed ? 'passed' : 'failed');
      run.end = index;
    } else if (line === 'failures:') isListingFailures = true;
    else if (isListingFailures && /^ {4}\S/.test(line)) statuses.set(keyOf(line.trim()), 'failed');
  }
  for (const [title, status] of statuses) {
    run.tests.push({ name: nameOf(title), status });
    if (status === 'failed') run.failures.push({ name: nameOf(title), detail: details.get(title) ?? '' });
    if (!tally) run[status]++;
  }
  if (!tally) {
    const said = lines.slice(run.end + 1, Math.min(end, run.end + 20)).join('\n');
    failSuite(run, target || 'test binary', `It ended before all of its tests had run.\n${said}`);
    return run;
  }
  run.passed = countOf(tally, 'passed');
  run.failed = countOf(tally, 'failed');
  run.skipped = countOf(tally, 'ignored', 'filtered');
  return { ...run, end };
}
