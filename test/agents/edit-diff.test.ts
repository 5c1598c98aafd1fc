import { applyPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editDiff } from '../../src/agents/edit-diff.ts';

test('a change, a new file and a deleted one read as in git', () => {
  expect(editDiff('/w/a', 'one\n', 'two\n')).toBe('--- /w/a\n+++ /w/a\n@@ -1,1 +1,1 @@\n-one\n+two\n');
  expect(editDiff('/w/a', undefined, 'one\n')).toBe('--- /dev/null\n+++ /w/a\n@@ -0,0 +1,1 @@\n+one\n');
  expect(editDiff('/w/a', 'one\n', undefined)).toBe('--- /w/a\n+++ /dev/null\n@@ -1,1 +0,0 @@\n-one\n');
});

test('the diff of any two texts turns the first into the second', () => {
  const text = fc.array(fc.constantFrom('a', 'b', '\n', '\n', '-', '+', '@@')).map((parts) => parts.join(''));
  const property = fc.property(text, text, (before, after) => {
    expect(applyPatch(before, editDiff('a', before, after))).toBe(after);
  });
  fc.assert(property, { seed: 1 });
});

test('a rewrite too large to search is shown whole', () => {
  const lines = (word: string) => Array.from({ length: 20_000 }, (_, index) => `${word} ${index}`).join('\n');
  for (const before of ['', lines('old'), `${lines('old')}\n`]) {
    expect(applyPatch(before, editDiff('a', before, lines('new')))).toBe(lines('new'));
  }
});
