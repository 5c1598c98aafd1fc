import { randomBytes } from 'node:crypto';
import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { reclaim } from '../../src/workspace/reclaim.ts';
import { dropSnapshots, takeSnapshot } from '../../src/workspace/snapshot.ts';
import { useLegate } from '../support/in-process.ts';
import { byGoal, pause } from '../support/plays.ts';
import { makeProject } from './fixture.ts';

const objectsIn = ({ git }) => git('cat-file', '--batch-all-objects', '--batch-check=%(objectname)').split('\n');
const freeAll = async (leftovers, options = {}) => reclaim(leftovers[0], { inUse: () => [], minBytes: 0, ...options });

test('prune leaves the repository with the objects that it had, and the report names what undo cannot restore', async () => {
  const legate = await useLegate({
    files: { 'a.txt': 'one\n' },
    script: byGoal({
      Edit: [{ run: 'echo draft > a.txt' }, { say: 'Tried.' }, { run: 'echo two > a.txt; echo more >> data.bin' }],
      Apart: [{ run: 'cat data.bin data.bin > made.bin' }],
    }),
  });
  const objects = objectsIn(legate.scratch);
  legate.write({ 'data.bin': Buffer.alloc(LIMITS.keptFileBytes + 1) });
  const apart = await legate.runTask({ prompt: 'Apart', worktree: true });
  expect(legate.scratch.git('ls-tree', '--name-only', apart.worktree.branch)).toBe('a.txt\nmade.bin');
  await legate.call('task_control', { task_id: apart.task_id, action: 'discard' });

  legate.write({ 'notes.bin': randomBytes(200_000) });
  await legate.runTask({ prompt: 'Look', permission_mode: 'read_only' });
  const { task_id, report } = await legate.runTask({ prompt: 'Edit', verify: 'grep two a.txt' });
  expect(report).toContain('Undo cannot restore "data.bin"');
  const undone = await legate.call('task_control', { task_id, action: 'undo' });
  expect(JSON.stringify(undone)).toMatch(/Undid 1 file \(a.txt\)\. Undo cannot restore/);

  const pruned = await legate.call('prune', { days: 0 });
  expect(pruned).toMatchObject({ tasks: 3, problems: [] });
  expect(pruned.bytes).toBeGreaterThan(200_000);
  expect(objectsIn(legate.scratch)).toEqual(objects);
  expect(legate.scratch.git('fsck', '--strict')).toBe('');
});

test("prune leaves none of Legate's refs after a merge", async () => {
  const legate = await useLegate({ files: { 'a.txt': 'one\n' }, script: [{ run: 'echo two > a.txt' }] });
  const { task_id } = await legate.runTask({ worktree: true });
  await legate.call('task_control', { task_id, action: 'merge' });
  await legate.call('prune', { days: 0 });
  expect(legate.scratch.git('for-each-ref', '--format=%(refname)')).toBe('refs/heads/main');
  expect([legate.scratch.git('fsck', '--no-dangling'), legate.scratch.git('show', 'HEAD:a.txt')]).toEqual(['', 'two']);
});

test('prune spares what a running task has stored', async () => {
  const working = pause();
  const legate = await useLegate({
    files: { 'a.txt': 'one\n' },
    script: byGoal({ Edit: [{ run: 'echo two > a.txt' }, { say: 'Done.' }], Wait: [working.step] }),
  });
  const running = await legate.runTask({ prompt: 'Wait', permission_mode: 'read_only', wait_seconds: 0 });
  await working.reached;
  legate.write({ draft: 'Only a passing snapshot of the running task will hold this.' });
  const draft = legate.scratch.git('hash-object', 'draft');
  await takeSnapshot({ cwd: legate.cwd, env: legate.env, stateDir: join(legate.home, 'snapshots', running.task_id) });
  await legate.runTask({ prompt: 'Edit' });
  expect(await legate.call('prune', { days: 0 })).toMatchObject({ tasks: 1, problems: [] });
  expect(objectsIn(legate.scratch)).toContain(draft);
  working.release();
  expect(await legate.wait(running.task_id)).toMatchObject({ status: 'completed' });
});

test('nothing is deleted that the user or another task has, or could get back', async () => {
  const project = makeProject({ old: 'only in history' });
  project.commit({ old: 'newer' });
  const names = ['old', 'staged', 'stashed', 'other-task', 'other-index', 'rewritten', 'unneeded'];
  const write = (some) =>
    project.write(Object.fromEntries(some.map((name) => [name, name === 'old' ? 'only in history' : name])));
  const loose = (id) => join(project.cwd, '.git/objects', id.slice(0, 2), id.slice(2));
  write(['stashed']);
  project.git('stash', '-u');
  project.git('stash', 'drop');
  write(['other-task']);
  await takeSnapshot({ ...project.place, stateDir: join(project.root, 'other') }, { keepAs: 't2/before' });
  write(names);
  const ids = project.git('hash-object', ...names).split('\n');
  project.git('add', 'staged');
  project.git('worktree', 'add', '-q', '--detach', '../linked');
  project.write({ '../linked/file': 'other-index', dangling: "the user's" });
  project.git('-C', '../linked', 'add', 'file');
  const dangling = project.git('hash-object', '-w', 'dangling');
  project.delete('dangling');
  await takeSnapshot(project.place, { keepAs: 't1/before' });
  // As when a git command of the user's has just written it again.
  utimesSync(loose(ids[5]), Date.now() / 1000 + 60, Date.now() / 1000 + 60);

  const leftovers = await dropSnapshots(project.place, 't1');
  expect(await freeAll(leftovers, { minBytes: LIMITS.sweptObjectBytes })).toBe(0);
  project.write({ '.git/index.lock': '' });
  expect(await freeAll(leftovers)).toBe(0);
  project.delete('.git/index.lock');
  expect(await freeAll(leftovers)).toBeGreaterThan(0);
  const left = objectsIn(project);
  expect([...names.filter((_, index) => !left.includes(ids[index])), left.includes(dangling)]).toEqual([
    'unneeded',
    true,
  ]);
  project.git('fsck', '--strict');
  await takeSnapshot(project.place, { keepAs: 't3/before' });
  project.git('gc', '-q', '--prune=now');
  expect(objectsIn(project)).toContain(ids[6]);
});

test('the snapshots of an older version, which kept no record, give their space back too', async () => {
  const project = makeProject({});
  const objects = objectsIn(project);
  project.write({ untracked: 'x' });
  await takeSnapshot(project.place, { keepAs: 't1/before' });
  rmSync(project.place.stateDir, { recursive: true });
  const [leftovers] = await dropSnapshots(project.place, 't1');
  await freeAll([{ ...leftovers, time: Date.now() }]);
  expect(objectsIn(project)).toEqual(objects);
});
