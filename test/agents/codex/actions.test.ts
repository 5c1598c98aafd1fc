import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { commandAction, editAction, runsCommand, unwrapShell } from '../../../src/agents/codex/actions.ts';
import { makeScratch, writeFiles } from '../../support/scratch.ts';

test.each([
  ['/bin/bash -lc ls', 'ls'],
  [`/usr/bin/zsh -c 'ls | wc'`, 'ls | wc'],
  [String.raw`/bin/bash -lc "echo \"it's\" "'$HOME!'`, `echo "it's" $HOME!`],
])('%s is unwrapped', (line, script) => {
  expect(unwrapShell(line)).toBe(script);
});

test.each([
  './bash -lc ls',
  '/tmp/bin/bash -lc ls',
  '/usr/bin/pwsh -c ls',
  '/bin/bash -ic ls',
  '/bin/bash -lc ls extra',
  '/bin/bash -lc ls; pwd',
  '/bin/bash -lc "ls $HOME"',
  `/bin/bash -lc 'ls`,
  `/bin/bash -lc ''`,
  '/bin/bash -lc -i',
  'ls',
])('%s is shown whole', (line) => {
  expect(unwrapShell(line)).toBe(line);
});

test('any script comes back exactly, however it was quoted', () => {
  const quoted = fc.tuple(fc.string({ unit: 'binary-ascii' }), fc.boolean());
  const property = fc.property(fc.array(quoted), (pieces) => {
    const word = pieces.map(([text, isDouble]) =>
      isDouble || text.includes("'") ? `"${text.replace(/["\\$`]/g, '\\$&')}"` : `'${text}'`,
    );
    expect(unwrapShell(`/bin/bash -lc x${word.join('')}`)).toBe(`x${pieces.map(([text]) => text).join('')}`);
  });
  fc.assert(property, { seed: 1 });
});

test('a request for more than a command is not passed off as that command', () => {
  const request = { threadId: 't', itemId: 'i', command: '/bin/bash -lc ls' };
  expect(commandAction({ ...request, kind: 'writeStdin' }, '/w').kind).toBe('other');
  expect(commandAction({ ...request, networkApprovalContext: { host: 'example.com' } }, '/w').kind).toBe('other');
});

test('adding a file that exists says that it is replaced', () => {
  const { cwd, remove } = makeScratch();
  onTestFinished(remove);
  const changes = [{ path: join(cwd, 'a'), kind: { type: 'add' }, diff: 'one\ntwo\n' }];
  expect(editAction(changes, cwd).diff).toBe(`--- /dev/null\n+++ ${cwd}/a\n@@ -0,0 +1,2 @@\n+one\n+two\n`);
  writeFiles(cwd, { a: 'old' });
  expect(editAction(changes, cwd).diff).toContain('replaces the existing file');
});

test.each([
  [['/bin/bash', '-lc', 'git push'], 'git push', true],
  [['/usr/bin/zsh', '-c', 'git push'], 'git push', true],
  [['/opt/bin/bash', '-lc', 'git push'], "/opt/bin/bash -lc 'git push'", true],
  [['/opt/bin/bash', '-lc', 'git push'], 'git push', false],
  [['/opt/bin/bash', '-lc', 'git push'], "/opt/bin/zsh -lc 'git push'", false],
  [['/bin/bash', '-lc', 'git push -f'], 'git push', false],
  [['/bin/bash', '-lc', 'git push', 'more'], 'git push', false],
  [['/bin/bash', '-ic', 'git push'], 'git push', false],
  [['/bin/bash', '-c', '-x'], '-x', false],
  [['git', 'push'], 'git push', false],
  [[], '', false],
])('the arguments %j run exactly %j: %s', (argv, command, expected) => {
  expect(runsCommand(argv, command)).toBe(expected);
});
