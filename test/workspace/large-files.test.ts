import { appendFileSync, existsSync, readFileSync, renameSync, truncateSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { changesBetween, diffBetween } from '../../src/workspace/changes.ts';
import { commitChanges } from '../../src/workspace/commit.ts';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { carryOver, takeSnapshot } from '../../src/workspace/snapshot.ts';
import { beyondUndo, undoChanges } from '../../src/workspace/undo.ts';
import { removeWorktree, saveWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { makeProject } from './fixture.ts';

const large = (fill: string) => Buffer.alloc(LIMITS.keptFileBytes + 1, fill);
const largeObjects = (project) =>
  project
    .git('cat-file', '--batch-all-objects', '--batch-check=%(objectsize)')
    .split('\n')
    .filter((size) => size > LIMITS.keptFileBytes).length;

test('large files that a task leaves alone are not copied, committed, reported or undone', async () => {
  const project = makeProject({ a: '1', tracked: 'small', '.gitattributes': 'crlf text\n' });
  project.write({ untracked: large('u'), tracked: large('t'), huge: '' });
  truncateSync(join(project.cwd, 'huge'), LIMITS.hashedFileBytes + 1);
  const task = await project.task(() => {
    project.write({ a: '2' });
    utimesSync(join(project.cwd, 'untracked'), 1000, 1000);
  });
  expect(await changesBetween(...task)).toEqual([{ path: 'a', change: 'modified' }]);
  expect(await diffBetween(...task, 10_000)).not.toContain('tracked');
  expect(await beyondUndo(...task)).toBeUndefined();
  await commitChanges(...task, 'Task');
  expect(project.status()).toEqual([' M tracked', '?? huge', '?? untracked']);
  expect(await undoChanges(...task)).toHaveLength(1);
  expect([largeObjects(project), project.read('tracked').length]).toEqual([0, LIMITS.keptFileBytes + 1]);
});

test('a change to a large file is seen, and undo restores the rest and says what it cannot', async () => {
  const project = makeProject({ a: '1' });
  project.write({ data: large('1'), huge: '' });
  truncateSync(join(project.cwd, 'huge'), LIMITS.hashedFileBytes + 1);
  const task = await project.task(() => {
    project.write({ a: '2', data: large('2'), new: 'small' });
    appendFileSync(join(project.cwd, 'huge'), 'more');
  });
  expect((await changesBetween(...task)).map(({ path }) => path)).toEqual(['a', 'data', 'huge', 'new']);
  expect(await diffBetween(...task, 10_000)).toContain('[modified large file "data": not shown]');
  expect(await beyondUndo(...task)).toBe(
    'Undo cannot restore "data", "huge": Legate keeps no copy of an uncommitted file over 10 MB.',
  );
  await expect(commitChanges(...task, 'Task')).rejects.toThrow('in the large file "data", "huge"');
  expect((await undoChanges(...task)).map(({ path }) => path)).toEqual(['a', 'new']);
  expect([project.read('data')[0], largeObjects(project)]).toEqual(['2', 0]);
});

test('undo leaves what may be the only copy of a large file that the task moved or packed', async () => {
  const project = makeProject({ a: '1', target: 'small' });
  project.write({ moved: large('m'), packed: large('p') });
  const task = await project.task(() => {
    renameSync(join(project.cwd, 'moved'), join(project.cwd, 'target'));
    project.delete('packed');
    project.write({ a: '2', 'packed.gz': 'small' });
  });
  expect(await beyondUndo(...task)).toMatch(/restore "moved", "packed".* leaves "packed.gz", "target"/);
  expect(await undoChanges(...task)).toEqual([{ path: 'a', change: 'modified' }]);
  expect(project.status()).toEqual([' M target', '?? packed.gz']);
});

test('large files that the task made are committed, and undone unless they were edited since', async () => {
  const project = makeProject({ grown: 'small' });
  const task = await project.task(() => project.write({ grown: large('g'), made: large('m') }));
  expect([await beyondUndo(...task), largeObjects(project)]).toEqual([undefined, 0]);

  project.write({ made: large('u') });
  await expect(undoChanges(...task)).rejects.toThrow('later edits to "made"');
  await expect(commitChanges(...task, 'Task')).rejects.toThrow('in the large file "made"');
  project.write({ made: large('m') });
  await undoChanges(...task);
  expect([project.status(), project.git('ls-tree', '--name-only', 'refs/legate/snapshots/state/undone')]).toEqual([
    [],
    'grown\nmade',
  ]);

  project.write({ grown: large('g'), made: large('m') });
  await commitChanges(...task, 'Task');
  expect([project.status(), project.git('ls-tree', '--name-only', 'HEAD')]).toEqual([[], 'grown\nmade']);
});

test("a large file is not the task's when the child commits it, the user edits it in a pause, or an older version copied it", async () => {
  const project = makeProject({ a: '1' });
  project.write({ data: large('1') });
  const [place, before, paused] = await project.task(() => project.write({ a: '2' }));
  project.write({ data: large('2'), more: large('3') });
  const now = await takeSnapshot(place);
  const carried = await carryOver(place, before, { from: paused, to: now });
  expect(await changesBetween(place, carried, now)).toEqual([{ path: 'a', change: 'modified' }]);

  project.commit({});
  // With all in its trees and no list, this is also what an older version took of uncommitted files.
  const whole = await takeSnapshot(place);
  expect(whole.outer.large).toBeUndefined();
  expect([await changesBetween(place, now, whole), await changesBetween(place, whole, now)]).toEqual([[], []]);
  project.git('reset', '-q', 'HEAD~');
  project.write({ data: large('4') });
  expect(await undoChanges(place, whole, await takeSnapshot(place))).toEqual([{ path: 'data', change: 'modified' }]);
  expect(project.read('data')[0]).toBe('2');
});

test('a worktree gets a large untracked file, which enters its branch only once the task edits it', async () => {
  const project = makeProject({ a: '1' });
  project.write({ data: large('1') });
  const [one, two, three] = [
    await project.worktree('one'),
    await project.worktree('two'),
    await project.worktree('three'),
  ];
  expect(readFileSync(join(one.path, 'data')).equals(large('1'))).toBe(true);
  writeFiles(one.path, { a: '2' });
  await saveWorktree(one, project.env, 'Task');
  expect((await mergeWorktree(one, project.env, 'Task')).files).toEqual([{ path: 'a', change: 'modified' }]);
  expect([largeObjects(project), project.status()]).toEqual([0, ['?? data']]);
  expect([await removeWorktree(one, project.env, { force: false }), existsSync(one.path)]).toEqual([true, false]);

  writeFiles(two.path, { b: 'task' });
  project.gitIn(two.path, 'add', '-A');
  project.gitIn(two.path, 'commit', '-qm', 'Child');
  expect((await mergeWorktree(two, project.env, 'Task')).files).toEqual([{ path: 'b', change: 'added' }]);
  expect(project.git('log', '--format=%s', '--', 'data')).toBe('');

  writeFiles(three.path, { data: large('3') });
  expect(await removeWorktree(three, project.env, { force: false })).toBe(false);
  await expect(mergeWorktree(three, project.env, 'Task')).rejects.toThrow('in "data"');
  expect([project.git('ls-tree', '--name-only', 'legate/three'), project.read('data')[0]]).toEqual(['a\ndata', '1']);
});
