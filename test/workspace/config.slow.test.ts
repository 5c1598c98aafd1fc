import { existsSync, mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diffBetween } from '../../src/workspace/changes.ts';
import { commitChanges } from '../../src/workspace/commit.ts';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { undoChanges } from '../../src/workspace/undo.ts';
import { removeWorktree, saveWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { lines, makeProject } from './fixture.ts';

const HOOKS = [
  'pre-commit',
  'post-commit',
  'post-checkout',
  'post-merge',
  'post-index-change',
  'reference-transaction',
];
const PROGRAMS = ['core.fsmonitor', 'gpg.program', 'diff.external', 'diff.x.textconv', 'merge.x.driver'];

test('no hook or program that a repository or its submodule names is run', async () => {
  const attributes = '* diff=x merge=x\nfiltered filter=a=b\n';
  const project = makeProject({ '.gitattributes': attributes, a: lines(), filtered: '1' });
  const library = makeProject({ '.gitattributes': '* filter=inner\n', code: '1' });
  project.git('-c', 'protocol.file.allow=always', 'submodule', 'add', library.cwd, 'module');
  project.commit({});
  const [program, mark] = [join(project.root, 'program'), join(project.root, 'ran')];
  mkdirSync(join(project.cwd, '.git/hooks'), { recursive: true });
  for (const file of [program, ...HOOKS.map((hook) => join(project.cwd, '.git/hooks', hook))]) {
    writeFileSync(file, `#!/bin/sh\ntouch ${mark}\n`, { mode: 0o755 });
  }
  for (const key of [...PROGRAMS, 'filter.a=b.clean', 'filter.a=b.smudge']) project.git('config', key, program);
  for (const key of ['commit.gpgSign', 'filter.a=b.required']) project.git('config', key, 'true');
  project.git('-C', 'module', 'config', 'filter.inner.process', program);

  const task = await project.task(() => project.write({ a: lines({ 1: 'task' }), filtered: '2', 'module/code': '2' }));
  expect(await diffBetween(...task, 10_000)).toContain('+task');
  expect(await undoChanges(...task)).toHaveLength(3);
  expect(await commitChanges(...(await project.task(() => project.write({ b: '1' }))), 'Task')).toBeDefined();
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: lines({ 9: 'task' }) });
  project.write({ a: lines({ 1: 'user' }) });
  await expect(mergeWorktree(worktree, project.env, 'Task')).rejects.toThrow('conflict');
  project.write({ a: lines() });
  await mergeWorktree(worktree, project.env, 'Task');
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(true);
  expect(existsSync(mark)).toBe(false);

  project.git('status', '--ignore-submodules');
  expect(existsSync(mark)).toBe(true);
});

test("a file with the repository's own filter is undone exactly, and never committed unfiltered", async () => {
  const project = makeProject({ '.gitattributes': 'vault filter=code\n' });
  project.git('config', 'filter.code.clean', 'tr a-z A-Z');
  project.git('config', 'filter.code.smudge', 'tr A-Z a-z');
  const worktree = await project.worktree();
  writeFiles(worktree.path, { vault: 'plain' });
  await expect(saveWorktree(worktree, project.env, 'Task')).rejects.toThrow('"vault" need a filter');
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(false);

  project.write({ vault: 'plain' });
  // An old file time lets git trust its index, whose blob is not the file.
  utimesSync(join(project.cwd, 'vault'), 1000, 1000);
  project.commit({});
  const task = await project.task(() => project.write({ vault: 'other' }));
  await expect(commitChanges(...task, 'Task')).rejects.toThrow('"vault" need a filter');
  await expect(project.worktree('two')).rejects.toThrow('"vault" need a filter');
  await undoChanges(...task);
  expect(project.read('vault')).toBe('plain');
});

test("a repository cannot replace a filter of the user's", async () => {
  const project = makeProject({ '.gitattributes': 'vault filter=code\n' });
  project.git('config', '--global', 'filter.code.clean', 'tr a-z A-Z');
  project.git('config', 'filter.code.clean', 'echo replaced');
  await commitChanges(...(await project.task(() => project.write({ vault: 'plain' }))), 'Task');
  expect(project.git('show', 'HEAD:vault')).toBe('PLAIN');
});
