import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { applyPatch } from 'diff';
import { expect, onTestFinished, test } from 'vitest';
import { actionOf } from '../../../src/agents/claude/actions.ts';
import { makeScratch, writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { REAL } from './subjects.ts';

test('the diff that is shown is the change that Claude Code makes', async () => {
  const edits = [
    { old_string: 'alpha', new_string: '$& $1 $$' },
    { old_string: 'twice', new_string: 'thrice', replace_all: true },
    { old_string: 'whole line', new_string: '' },
    { old_string: ' tail', new_string: '' },
    { old_string: 'last', new_string: 'final  \nmore' },
  ];
  const script = [{ read: 'a' }, ...edits.map((edit) => ({ tool: 'Edit', input: { file_path: 'a', ...edit } }))];
  const h = await harness(REAL, { script });
  let expected = 'alpha\ntwice twice\nwhole line\nhead tail\nlast';
  writeFiles(h.cwd, { a: expected });
  const child = await h.start();
  child.send('Go.');
  for (const _ of edits) {
    const held = await child.nextRequest();
    expect(h.read('a')).toBe(expected);
    expected = applyPatch(expected, held.action.diff);
    held.allow();
  }
  await child.turnEnd();
  expect(h.read('a')).toBe(expected);
});

test('an edit that cannot be placed, and a write to a pipe, still show their text', () => {
  const { cwd, remove } = makeScratch();
  onTestFinished(remove);
  writeFiles(cwd, { quoted: 'say “hi”\n' });
  execFileSync('mkfifo', [join(cwd, 'pipe')]);
  const edit = actionOf('Edit', { file_path: 'quoted', old_string: '"hi"', new_string: '"yo"' }, { cwd });
  expect(edit.diff).toMatch(/cannot be shown.*-"hi"\n\+"yo"/s);
  expect(actionOf('Write', { file_path: 'pipe', content: 'x\n' }, { cwd }).diff).toMatch(/whole file.*\+x/s);
});

test.each([
  ['Bash', { command: ['ls'] }],
  ['NotebookEdit', { tool: 'Read', file_path: 'a' }],
])('%s with %j is not passed off as a known action', (tool, input) => {
  expect(actionOf(tool, input, { cwd: '/w' })).toEqual({
    kind: 'other',
    tool,
    cwd: '/w',
    detail: JSON.stringify(input),
  });
});

test('a search names the filter that could single out a file', () => {
  expect(actionOf('Grep', { pattern: '.', glob: '.env,*.pem' }, { cwd: '/w' }).paths).toEqual([
    '/w',
    '/w/.env',
    '/w/*.pem',
  ]);
});
