import { endOfBlock, failSuite, indentOf, newReading, qualified, type Reading, take } from './reading.ts';

const PASSING = /^ {2}(\d{1,9}) passing \(\d+\w{1,2}\)$/;
const OTHERS = /^ {2}(\d{1,9}) (pending|failing)$/;
const TEST = /^ {2,}([✔✓√-]|\d+\)) (.*)$/;
const FRAME = /^\s+at \S/;

/** Mocha counts these as failed tests, but they go away when the hook is mended. */
export function isMochaHook(name: string): boolean {
  return /"(before|after) (all|each)" hook|Uncaught error outside test suite/.test(name);
}

export function readMocha(lines: string[]): Reading[] {
  const runs: Reading[] = [];
  const hasBlankLines = lines.includes('');
  const hasSetOffTally = lines.some((line, index) => PASSING.test(line) && lines[index - 1] === '');
  let start = 0;
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    if (/^Error: No test files found(:|$)/.test(line)) runs.push(newReading('mocha', index));
    const [, passing] = PASSING.exec(line) ?? [];
    if (!passing) continue;
    const run = newReading('mocha');
    run.passed = Number(passing);
    const tallyEnd = endOfBlock(lines, index + 1, (each) => !OTHERS.test(each));
    // Mocha's own tally stands between blank lines, though standard error may break in on one side.
    if (hasBlankLines && lines[index - 1] && (hasSetOffTally || lines[tallyEnd])) continue;
    // A test that prints a tally is followed by its own result, which no next run can begin with if it is in a group.
    const next = lines[tallyEnd] ?? '';
    if (TEST.test(next) && (hasBlankLines || indentOf(next) > 2)) continue;
    for (const each of lines.slice(index + 1, tallyEnd))
      run[each.endsWith('pending') ? 'skipped' : 'failed'] = Number.parseInt(each, 10);
    const listed = listedTests(lines.slice(start, index), hasBlankLines);
    // Any list that a test prints looks like pending tests.
    const arePendingReal = listed.filter(({ status }) => status === 'skipped').length === run.skipped;
    run.tests = listed.filter(({ status }) => status === 'passed' || arePendingReal);
    start = readFailures(lines, tallyEnd, run);
    index = start - 1;
    runs.push({ ...run, end: index });
  }
  return runs;
}

/** The spec reporter's tree. What tests print stands between its lines, and must not be taken for a group's title. */
function listedTests(lines: string[], hasBlankLines: boolean): Reading['tests'] {
  const tests: Reading['tests'] = [];
  const groups: string[] = [];
  let candidates = new Map<number, string>();
  for (const [index, line] of lines.entries()) {
    const depth = indentOf(line) / 2 - 1;
    const [, mark, title = ''] = TEST.exec(line) ?? [];
    if (!mark) {
      const isTitle = Number.isInteger(depth) && depth >= 0 && line.trim() !== '' && !isPrinted(line);
      if (!isTitle || (depth === 0 && hasBlankLines && lines[index - 1] !== '')) continue;
      if (depth === 0) candidates = new Map();
      candidates.set(depth, line.trim());
      continue;
    }
    if (!Number.isInteger(depth)) continue;
    for (const [at, group] of candidates) if (at < depth) groups[at] = group;
    candidates.clear();
    if (mark.endsWith(')')) continue;
    const name = qualified([...groups.slice(0, depth), title.replace(/( \(\d+ms\)|: \d+ms)$/, '')]);
    tests.push({ name, status: mark === '-' ? 'skipped' : 'passed' });
  }
  return tests;
}

/** A frame of a stack, or a line of a logged object. */
function isPrinted(line: string): boolean {
  return /^\s+at .*(:\d+\)?|>\))$|[,{[]$|^\s+([}\]]$|['"]?\w+['"]?: (['"\d[{]|true$|false$|null$|undefined$))/.test(
    line,
  );
}

/** Gives the index of the line after the last failure. */
function readFailures(lines: string[], from: number, run: Reading): number {
  const count = run.failed;
  let index = from;
  for (let number = 1; number <= count; number++) {
    const first = endOfBlock(lines, index, (line) => line.trim() !== '');
    if (!lines[first]?.startsWith(`  ${number}) `)) break;
    // The title takes a line for each group, each indented further.
    const isDeeper = (line: string, at: number) => indentOf(line) === 5 + 2 * (at - first);
    const titleEnd = endOfBlock(lines, first + 1, (line, at) => !isDeeper(line, at));
    const title = [lines[first]?.slice(`  ${number}) `.length), ...lines.slice(first + 1, titleEnd)];
    const name = qualified(title.map((part) => part?.trim())).replace(/:$/, '');
    let hasFrames = false;
    index = endOfBlock(lines, titleEnd, (line, at) => {
      hasFrames ||= FRAME.test(line);
      if (number < count) return line.startsWith(`  ${number + 1}) `);
      return (hasFrames && /^\S/.test(line)) || (line === '' && lines[at + 1] === '' && (hasFrames || !lines[at + 2]));
    });
    const detail = take(lines, titleEnd, index);
    if (isMochaHook(name)) {
      failSuite(run, name, detail);
      run.failed--;
    } else {
      run.tests.push({ name, status: 'failed' });
      run.failures.push({ name, detail });
    }
  }
  return index;
}
