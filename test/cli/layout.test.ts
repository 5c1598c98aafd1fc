import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatBytes, formatCost, formatShare } from '../../src/cli/format.ts';
import { table, wrap } from '../../src/cli/layout.ts';
import { describeProgress } from '../../src/cli/views/progress.ts';
import { formatDuration } from '../../src/core/duration.ts';

const COLUMNS = [
  { title: 'NAME', cell: ([name]) => name, shrinks: true },
  { title: 'N', cell: ([, count]) => count, isNumber: true },
];

test('a table lines up wide characters, and shortens what does not fit', () => {
  const rows = [
    ['日本語のとても長い名前', '1'],
    ['two\nlines', '200'],
  ];
  expect(table(COLUMNS, rows, 16)).toEqual(['NAME           N', '日本語のと…    1', 'two lines    200']);
});

test('no text puts a control character in a table, or widens it', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary-ascii', maxLength: 200, size: 'max' }), (name) => {
      for (const line of table(COLUMNS, [[name, '1']], 40)) expect(line).toMatch(/^[ -~…]{1,40}$/);
    }),
    { seed: 1 },
  );
});

test('wrapping keeps a quoted line quoted and a path whole', () => {
  expect(wrap('  | one two three four\nin /a/very/long/path/name now', 16)).toEqual([
    ...['  | one two', '  | three four'],
    ...['in', '/a/very/long/path/name', 'now'],
  ]);
});

test('figures are rounded without becoming false', () => {
  expect([999, 999.6, 9949, 59_600, 3_599_600, 90_000_000].map(formatDuration)).toEqual([
    ...['999ms', '1.0s', '9.9s'],
    ...['1m00s', '1h00m', '1d01h'],
  ]);
  expect([null, 0.00001, 0.0123, 0.03, 12.345678].map(formatCost)).toEqual([
    ...['unknown', '<$0.0001'],
    ...['$0.0123', '$0.03', '$12.35'],
  ]);
  expect([null, 0, 0.001, 0.999, 1].map(formatShare)).toEqual(['-', '0%', '1%', '99%', '100%']);
  expect([0, 1536, 5 * 2 ** 30].map(formatBytes)).toEqual(['0 B', '1.5 KB', '5 GB']);
});

test('a progress bar says what it measures', () => {
  expect(describeProgress({ basis: 'steps', done: 1, total: 4 })).toBe('█████░░░░░░░░░░░░░░░ 1 of 4 steps ended');
  expect(describeProgress({ basis: 'median_ms', done: 90_000, total: 60_000 })).toBe(
    "████████████████████ 1m30s, past the project's median of 1m00s",
  );
});
