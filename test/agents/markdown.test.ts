import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { List, pagesUnder } from '../../src/agents/markdown.ts';
import { LIMITS } from '../../src/core/limits.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

test('pages come once and only from the repository, with front matter that need not be valid YAML', () => {
  const { root, cwd, remove } = makeScratch();
  onTestFinished(remove);
  writeFiles(root, { 'outside/a.md': 'outside' });
  writeFiles(cwd, {
    'rules/a.md': '---\r\ndescription: Use when: testing\r\npaths:\r\n  - *.ts\r\n  - "b/**"\r\n---\r\nA.',
    'rules/deep/b.md': 'B.',
    'rules/long.md': `---\n${'a: b\n'.repeat(LIMITS.frontMatterLength)}---\n`,
  });
  symlinkSync('.', join(cwd, 'rules/circle'));
  symlinkSync(join(root, 'outside'), join(cwd, 'rules/out'));
  expect(pagesUnder(cwd, join(cwd, 'rules')).map(({ fields, text }) => [fields, text.slice(0, 3)])).toEqual([
    [{ description: 'Use when: testing', paths: ['*.ts', 'b/**'] }, 'A.'],
    [{}, '---'],
    [{}, 'B.'],
  ]);
});

test('a list in one text is split at the commas outside braces and brackets', () => {
  expect(List.parse('*.{ts,tsx}, Bash(a, b),Read')).toEqual(['*.{ts,tsx}', 'Bash(a, b)', 'Read']);
});
