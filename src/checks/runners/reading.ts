import type { TestRun, TestStatus } from '../test-run.ts';

export interface Reading extends TestRun {
  /** The index of the last line that belongs to the run. */
  end: number;
}

/**
 * Finds one runner's runs. It blanks the lines in which its runner quotes what a test printed,
 * so that no later reader takes them for a run.
 */
export type Reader = (lines: string[], command: string) => Reading[];

const NAME_LENGTH = 1000;
const DEEPEST_GROUP = 16;

export function newReading(runner: string, end = 0): Reading {
  return { runners: [runner], passed: 0, failed: 0, skipped: 0, tests: [], suites: [], failures: [], end };
}

/** Names a test and counts it, for output that has no tally to go by. */
export function countTest(run: TestRun, name: string, status: TestStatus): void {
  run.tests.push({ name, status });
  run[status]++;
}

export function failSuite(run: TestRun, name: string, detail: string): void {
  run.suites.push({ name, status: 'failed' });
  run.failures.push({ name, detail });
}

export function qualified(parts: readonly (string | undefined)[]): string {
  return parts.slice(-DEEPEST_GROUP).filter(Boolean).join(' > ').slice(-NAME_LENGTH);
}

/** The sum of the numbers that stand before these words, as in "2 failed, 3 passed". */
export function countOf(tally: string, ...words: string[]): number {
  let sum = 0;
  for (const [, count, word = ''] of tally.matchAll(/\b(\d{1,9}) ([a-z]+)/g))
    if (words.includes(word)) sum += Number(count);
  return sum;
}

export function indentOf(line: string): number {
  return line.length - line.trimStart().length;
}

/** The index of the first line at or after `from` that ends a block, or else the number of lines. */
export function endOfBlock(lines: string[], from: number, isEnd: (line: string, index: number) => boolean): number {
  let index = from;
  while (index < lines.length && !isEnd(lines[index] ?? '', index)) index++;
  return index;
}

/** Gives the text of a block, and blanks its lines. */
export function take(lines: string[], from: number, to: number): string {
  const text = lines.slice(from, to).join('\n');
  lines.fill('', from, to);
  return text;
}

/** Texts by name, handed out in the order that they came, since two tests may share a name. */
export class Details {
  readonly #byName = new Map<string, { texts: string[]; given: number }>();

  add(name: string, text: string): void {
    const entry = this.#byName.get(name) ?? { texts: [], given: 0 };
    entry.texts.push(text);
    this.#byName.set(name, entry);
  }

  next(name: string): string | undefined {
    const entry = this.#byName.get(name);
    return entry?.texts[entry.given++];
  }
}
