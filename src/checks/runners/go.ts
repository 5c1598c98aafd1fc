import { z } from 'zod';
import type { TestStatus } from '../test-run.ts';
import { countTest, endOfBlock, newReading, qualified, type Reading, take } from './reading.ts';

const PACKAGE = /^(ok {2}|FAIL|\? {3})\t(\S+)(.*)$/;
// Not anchored: a test may print something without ending the line.
const RESULT = /--- (PASS|FAIL|SKIP): (\S+) \([\d.]+s\)$/;
const TURN = /=== (RUN|CONT|NAME|PAUSE) +(\S*)$/;
const STATUS: Record<string, TestStatus> = { PASS: 'passed', FAIL: 'failed', SKIP: 'skipped' };
const Event = z.object({ Package: z.string().optional(), ImportPath: z.string().optional(), Output: z.string() });

export function isGoEvent(line: string): boolean {
  return /^\{"(Time|Action|ImportPath)":"/.test(line);
}

/** A passing test is named, and so counted, only with `-v` or `-json`. A test with subtests counts as well as they. */
export function readGo(lines: string[]): Reading[] {
  const end = lines.findLastIndex(isGoEvent);
  const events = textOfEvents(lines);
  const buildErrors = new Map([...buildErrorsIn(lines), ...buildErrorsIn(events)]);
  return [...readText(events, buildErrors).map((run) => ({ ...run, end })), ...readText(lines, buildErrors)];
}

/** The events of `-json` carry the text of `-v`, with the packages mixed. */
function textOfEvents(lines: string[]): string[] {
  const texts = new Map<string | undefined, string>();
  for (const [index, line] of lines.entries()) {
    if (!isGoEvent(line)) continue;
    lines[index] = '';
    if (!line.includes('"Output":')) continue;
    try {
      const event = Event.parse(JSON.parse(line));
      const source = event.Package ?? event.ImportPath;
      texts.set(source, (texts.get(source) ?? '') + event.Output);
    } catch {
      // Another program's output broke into the line.
    }
  }
  return [...texts.values()].flatMap((text) => text.split('\n').map((line) => line.slice(-1000)));
}

function buildErrorsIn(lines: string[]): Map<string, string> {
  const errors = new Map<string, string>();
  for (const [index, line] of lines.entries()) {
    const [, name] = /^# (\S+)( \[\S+\])?$/.exec(line) ?? [];
    if (!name) continue;
    const end = endOfBlock(lines, index + 1, (each) => !/^(\t|(vet: )?\S+\.go:\d+)/.test(each));
    if (end > index + 1) errors.set(name.replace(/_test$/, ''), lines.slice(index + 1, end).join('\n'));
  }
  return errors;
}

function readText(lines: string[], buildErrors: Map<string, string>): Reading[] {
  const runs: Reading[] = [];
  let start = 0;
  for (const [index, line] of lines.entries()) {
    const [, verdict, name, note = ''] = PACKAGE.exec(line) ?? [];
    if (!name) continue;
    const run = newReading('go test', lines[index + 1] === 'FAIL' ? index + 1 : index);
    const loose = readPackage(lines.slice(start, index), name, run);
    const first = endOfBlock(lines, start, (each, at) => at === index || TURN.test(each) || RESULT.test(each));
    take(lines, first, index);
    const status = verdict === 'FAIL' ? 'failed' : note.includes('[no test') ? 'skipped' : 'passed';
    run.suites.push({ name, status });
    if (status === 'failed' && run.failures.length === 0) {
      // Where a package that it imports does not compile, the error is under that one's name.
      const built = note.includes(' failed]')
        ? (buildErrors.get(name) ?? buildErrors.values().next().value)
        : undefined;
      run.failures.push({ name, detail: built ?? (loose.trim() || note) });
    }
    runs.push(run);
    start = index + 1;
  }
  return runs;
}

/** Gives what was printed outside any test. */
function readPackage(lines: string[], packageName: string, run: Reading): string {
  const isVerbose = lines.some((line) => TURN.test(line));
  const running = new Set<string>();
  const printed = new Map<string, string>();
  const results: [string, TestStatus][] = [];
  let speaker = '';
  for (const line of lines) {
    const [, turn, next] = TURN.exec(line) ?? [];
    const [, word = '', name = ''] = RESULT.exec(line) ?? [];
    const status = STATUS[word];
    if (next !== undefined) {
      if (turn === 'RUN') running.add(next);
      speaker = next;
    } else if (status && (isVerbose ? running.delete(name) : status === 'failed')) {
      results.push([name, status]);
      speaker = status === 'failed' ? name : '';
    } else if (!/^(PASS|FAIL|exit status \d+)$/.test(line))
      printed.set(speaker, `${printed.get(speaker) ?? ''}${line}\n`);
  }
  // A timeout, a crash or an exit ended the process while these ran.
  for (const name of running) results.push([name, 'failed']);
  const parents = new Set(
    results
      .filter(([, status]) => status === 'failed')
      .map(([name]) => name.slice(0, Math.max(0, name.lastIndexOf('/')))),
  );
  for (const [test, status] of results) {
    const name = qualified([packageName, test]);
    const detail = printed.get(test) ?? '';
    countTest(run, name, status);
    if (status !== 'failed') continue;
    printed.delete(test);
    if (detail.trim() || !parents.has(test)) run.failures.push({ name, detail });
  }
  return printed.get('') ?? '';
}
