import type { TestStatus } from '../test-run.ts';
import { isFileEntry } from './node-files.ts';
import { Details, endOfBlock, indentOf, newReading, qualified, type Reading, take } from './reading.ts';

interface Entry {
  title: string;
  name: string;
  status: TestStatus;
  isGroup: boolean;
  detail: string;
  /** What was printed since the entry before. */
  printed: string;
}

const MARKED = /^( *)([▶✔✖﹣⚠]) (.*)$/;
const DURATION = / \([\d.]+ms\)(?= # |$)/;

/** node:test's spec reporter, the default from Node 23 on. */
export function readNodeSpec(lines: string[], command: string): Reading[] {
  const runs: Reading[] = [];
  let start = 0;
  for (let index = 0; index < lines.length; index++) {
    if (!/^ℹ tests \d+$/.test(lines[index] ?? '') || !lines[index + 1]?.startsWith('ℹ suites ')) continue;
    const tallyEnd = endOfBlock(lines, index + 1, (line) => !line.startsWith('ℹ ') || line.startsWith('ℹ tests '));
    const tally = lines.slice(index, tallyEnd).join('\n');
    const entries = entriesIn(lines, start, index);
    const { details, end } = failingTests(lines, tallyEnd);
    runs.push({ ...runOf(entries, tally, details, command), end: end - 1 });
    start = end;
    index = end - 1;
  }
  return runs;
}

function runOf(entries: Entry[], tally: string, details: Details, command: string): Reading {
  const count = (word: string) => Number(new RegExp(`^ℹ ${word} (\\d{1,9})$`, 'm').exec(tally)?.[1] ?? 0);
  const run = newReading('node:test');
  run.passed = count('pass');
  run.failed = count('fail') + count('cancelled');
  run.skipped = count('skipped') + count('todo');
  // A `describe` and a test with subtests look alike. Only the tally can show that no group is a test.
  const areGroupsSuites = entries.filter(({ isGroup }) => isGroup).length <= count('suites');
  const hasFailedTest = run.failed > 0;
  for (const { title, name, status, isGroup, printed, ...entry } of entries) {
    const listed = status === 'failed' ? details.next(title) : undefined;
    const detail = entry.detail.trim() ? entry.detail : (listed ?? '');
    const isFile = !isGroup && name === title && isFileEntry(name, command);
    const hasOwnFailure = status === 'failed' && (!isGroup || detail.trim() !== '');
    if (hasOwnFailure) run.failures.push({ name, detail: (isFile && printed.trim()) || detail });
    if (isFile) {
      run.suites.push({ name, status });
      run[status] = Math.max(0, run[status] - 1);
    } else if ((isGroup && areGroupsSuites) || (status === 'failed' && !hasFailedTest)) {
      if (hasOwnFailure) run.suites.push({ name, status });
    } else run.tests.push({ name, status });
  }
  return run;
}

function entriesIn(lines: string[], start: number, end: number): Entry[] {
  const entries: Entry[] = [];
  const groups: string[] = [];
  let printedFrom = start;
  for (let index = start; index < end; index++) {
    const [, indent = '', mark, rest = ''] = MARKED.exec(lines[index] ?? '') ?? [];
    if (!mark) continue;
    const duration = DURATION.exec(rest);
    const title = duration ? rest.slice(0, duration.index) : rest.replace(/ # (SKIP|TODO)$/, '');
    const isGroup = indent.length === 2 * (groups.length - 1) && title === groups.at(-1);
    if (isGroup) groups.pop();
    else if (indent.length !== 2 * groups.length || (mark === '✔' && title === rest)) continue;
    if (mark === '▶' && !isGroup) {
      groups.push(title);
      continue;
    }
    const isSkipped = mark === '﹣' || mark === '⚠' || rest.includes(' # ', title.length);
    const isEnd = (line: string) => line !== '' && (indentOf(line) <= indent.length || MARKED.test(line));
    const detailEnd = mark === '✖' ? endOfBlock(lines, index + 1, isEnd) : index + 1;
    entries.push({
      title,
      name: qualified([...groups, title]),
      status: isSkipped ? 'skipped' : mark === '✖' ? 'failed' : 'passed',
      isGroup,
      detail: take(lines, index + 1, detailEnd),
      printed: mark === '✖' ? lines.slice(printedFrom, index).join('\n') : '',
    });
    lines[index] = '';
    printedFrom = detailEnd;
    index = detailEnd - 1;
  }
  return entries;
}

/** The list after the tally, which later versions alone give the errors in. */
function failingTests(lines: string[], from: number): { details: Details; end: number } {
  const details = new Details();
  const heading = endOfBlock(lines, from, (line) => line !== '');
  if (lines[heading] !== '✖ failing tests:') return { details, end: from };
  let index = heading + 1;
  for (;;) {
    index = endOfBlock(lines, index, (line) => line !== '' && !line.startsWith('test at '));
    const line = lines[index] ?? '';
    if (!/^[✖⚠] /.test(line)) return { details, end: index };
    const end = endOfBlock(lines, index + 1, (each) => /^\S/.test(each));
    details.add(line.slice(2).replace(DURATION, ''), take(lines, index + 1, end));
    index = end;
  }
}
