import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changesBetween, diffBetween } from '../../src/workspace/changes.ts';
import { takeSnapshot } from '../../src/workspace/snapshot.ts';
import { undoChanges } from '../../src/workspace/undo.ts';
import { removeWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { makeProject } from './fixture.ts';

test("the changes are the task's alone, whether or not it committed them", async () => {
  const project = makeProject({ 'é b': 'committed\n', gone: 'x\n', mine: '1\n', '.gitignore': '*.log\n' });
  project.write({ 'é b': 'user\n', mine: '2\n' });
  const task = await project.task(() => {
    project.commit({ 'é b': 'task\n' });
    project.write({ new: 'y\n', 'run.log': 'z\n' });
    project.delete('gone');
  });
  expect(await changesBetween(...task)).toEqual([
    { path: 'gone', change: 'deleted' },
    { path: 'new', change: 'added' },
    { path: 'é b', change: 'modified' },
  ]);
  const diff = await diffBetween(...task, 10_000);
  expect(diff).toContain('+++ b/é b\t\n@@ -1 +1 @@\n-user\n+task\n');
  expect(diff).not.toContain('mine');
});

test('an edit that git was told to overlook is seen, and a sparse checkout hides no deletion', async () => {
  const project = makeProject({ assumed: '1', skipped: '1', 'left/out': '1', 'kept/in': '1' });
  project.git('sparse-checkout', 'set', 'kept');
  const task = await project.task(() => {
    project.git('update-index', '--assume-unchanged', 'assumed');
    project.git('update-index', '--skip-worktree', 'skipped');
    project.write({ assumed: '2', skipped: '2' });
    project.delete('kept');
  });
  expect((await changesBetween(...task)).map(({ path }) => path)).toEqual(['assumed', 'kept/in', 'skipped']);
  expect(project.git('ls-tree', '-r', '--name-only', task[2].outer.tree)).toContain('left/out');
});

test('files with a conflict, or only announced with "add -N", are measured and undone', async () => {
  const project = makeProject({ a: '1\n', b: '1\n' });
  project.git('checkout', '-qb', 'side');
  project.commit({ a: 'side\n', b: 'side\n' });
  project.git('checkout', '-q', 'main');
  project.commit({ a: 'main\n', b: 'main\n' });
  expect(() => project.git('merge', 'side')).toThrow();
  project.write({ c: 'announced' });
  project.git('add', '-N', 'c');
  const before = ['a', 'b', 'c'].map(project.read);
  const task = await project.task(() => {
    project.write({ a: 'resolved\n', c: 'task' });
    project.delete('b');
  });
  expect((await undoChanges(...task)).map(({ change }) => change)).toEqual(['modified', 'deleted', 'modified']);
  expect(['a', 'b', 'c'].map(project.read)).toEqual(before);
});

test('a huge file cannot push the others out of the diff', async () => {
  const project = makeProject({});
  const task = await project.task(() => project.write({ a: 'é\n'.repeat(50_000), z: 'small\n' }));
  const diff = await diffBetween(...task, 2000);
  expect(Buffer.byteLength(diff)).toBeLessThanOrEqual(2000);
  expect(diff).toMatch(/the rest of this file is cut.*\+small\n$/s);
});

test('the diff outlives the worktree, and undo says that it is gone', async () => {
  const project = makeProject({ a: 'old\n' });
  project.git('config', '--global', 'safe.bareRepository', 'explicit');
  const worktree = await project.worktree();
  const place = { ...project.place, cwd: worktree.cwd };
  writeFiles(worktree.path, { notes: 'x' });
  const from = await takeSnapshot(place, { keepAs: 't1/before' });
  writeFiles(worktree.path, { a: 'new\n', '.gitignore': 'notes\n' });
  const to = await takeSnapshot(place, { keepAs: 't1/after' });
  const diff = await diffBetween(place, from, to, 10_000);
  await removeWorktree(worktree, project.env, { force: true });
  project.git('gc', '-q', '--prune=now');

  expect(diff).toContain('-old\n+new');
  expect(await diffBetween(place, from, to, 10_000)).toBe(diff);
  await expect(undoChanges(place, from, to)).rejects.toThrow('is gone');
});

test('outside git, changed files are shown as they are now, even after "git init", and no link is followed', async () => {
  const project = makeProject();
  project.write({ a: 'old', gone: 'x' });
  writeFiles(project.home, { secret: 'KEY=1' });
  const task = await project.task(() => {
    project.git('init', '-q');
    project.write({ a: 'new', 'node_modules/x': 'x' });
    project.delete('gone');
    symlinkSync(join(project.home, 'secret'), join(project.cwd, 'link'));
  });
  expect((await diffBetween(...task, 10_000)).split('\n').slice(1)).toEqual([
    '=== modified "a"',
    'new',
    '=== added "link"',
    '[not a regular file]',
    '=== deleted "gone"',
    '',
  ]);
});

test('a folder that its repository ignores is measured as one outside git', async () => {
  const project = makeProject({ '.gitignore': 'scratch\n' });
  project.write({ 'scratch/a': '1' });
  project.place.cwd = join(project.cwd, 'scratch');
  const task = await project.task(() => project.write({ 'scratch/a': '2' }));
  expect([task[1].canUndo, await changesBetween(...task)]).toEqual([false, [{ path: 'a', change: 'modified' }]]);
});
