import { chmodSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changesBetween } from '../../src/workspace/changes.ts';
import { commitChanges } from '../../src/workspace/commit.ts';
import { reclaim } from '../../src/workspace/reclaim.ts';
import { carryOver, dropSnapshots, fingerprintFiles, takeSnapshot } from '../../src/workspace/snapshot.ts';
import { undoChanges } from '../../src/workspace/undo.ts';
import { writeFiles } from '../support/scratch.ts';
import { filesIn, makeProject } from './fixture.ts';

test('a snapshot leaves the index, HEAD, the stash, the log and the files as they were', async () => {
  const project = makeProject({ a: '1', b: '1' });
  project.write({ a: 'stashed' });
  project.git('stash');
  project.write({ a: 'staged' });
  project.git('add', 'a');
  project.write({ a: 'unstaged', new: 'untracked' });
  project.delete('b');
  const state = () => [
    readFileSync(join(project.cwd, '.git/index')),
    project.git('log', '--all', '--reflog', '--format=%H %d'),
    filesIn(project.cwd),
  ];
  const before = state();
  const snapshot = await takeSnapshot(project.place, { keepAs: 't1/before' });
  expect(state()).toEqual(before);
  expect(snapshot).toMatchObject({
    root: project.cwd,
    canUndo: true,
    outer: { head: project.git('rev-parse', 'HEAD') },
  });
  expect(project.git('ls-tree', '--name-only', snapshot.outer.tree)).toBe('a\nnew');
});

test.each([
  ['in git', { a: '1' }],
  ['outside git', undefined],
])('%s, the id follows the content', async (_, files) => {
  const project = makeProject(files);
  const idWith = async (a) => {
    project.write({ a });
    return (await takeSnapshot(project.place)).id;
  };
  const first = await idWith('1');
  expect(await idWith('2')).not.toBe(first);
  expect(await idWith('1')).toBe(first);
});

test('kept snapshots survive gc until they are dropped', async () => {
  const project = makeProject({});
  project.write({ a: 'uncommitted' });
  const from = await takeSnapshot(project.place, { keepAs: 't1/before' });
  project.write({ a: 'task' });
  const to = await takeSnapshot(project.place, { keepAs: 't10/after' });
  project.git('gc', '-q', '--prune=now');
  await undoChanges(project.place, from, to);
  expect(project.read('a')).toBe('uncommitted');
  await dropSnapshots(project.place, 't1');
  expect(project.git('for-each-ref', '--format=%(refname)', 'refs/legate')).toBe('refs/legate/snapshots/t10/after');
});

test('variables that point git at another repository or index are not followed', async () => {
  const [project, other] = [makeProject({ a: '1' }), makeProject({ b: '1' })];
  const index = join(project.root, 'index');
  project.place.env = { ...project.env, GIT_DIR: join(other.cwd, '.git'), GIT_INDEX_FILE: index };
  const task = await project.task(() => project.write({ a: '2' }));
  await commitChanges(...task, 'Task');
  expect([project.git('show', 'HEAD:a'), other.git('log', '--format=%s')]).toEqual(['2', 'Add files']);
  expect(existsSync(index)).toBe(false);
});

test('without git, a repository is measured as a plain folder', async () => {
  const project = makeProject({ a: '1' });
  project.place.env = { ...project.env, PATH: project.home };
  const task = await project.task(() => project.write({ a: '2' }));
  expect([task[1].canUndo, await changesBetween(...task)]).toEqual([false, [{ path: 'a', change: 'modified' }]]);
});

/** A task that ran, paused while the user worked, and ran again. */
async function pausedTask(project, { first, pause, second }) {
  const [place, before, from] = await project.task(first);
  await pause();
  const carried = await carryOver(place, before, { from, to: await takeSnapshot(place) }, 't1/before');
  await second?.();
  return [place, carried, await takeSnapshot(place)];
}

test.each([
  ['in git', {}],
  ['outside git', undefined],
])("%s, edits made during a pause are not the task's", async (_, files) => {
  const project = makeProject(files);
  project.write({ early: '1', edited: '1', gone: '1', late: '1' });
  const task = await pausedTask(project, {
    first: () => project.write({ early: '2' }),
    pause() {
      project.write({ edited: 'user', 'new é': 'user' });
      project.delete('gone');
    },
    second: () => project.write({ late: '2' }),
  });
  expect((await changesBetween(...task)).map(({ path }) => path)).toEqual(['early', 'late']);
});

test('commit and undo spare what the user staged, ignored or cloned during a pause', async () => {
  const project = makeProject({ '.gitignore': '.env\n', a: '1', b: '1' });
  const task = await pausedTask(project, {
    first: () => project.write({ a: 'task' }),
    pause() {
      project.write({ b: 'user', '.env': 'KEY=1', 'inner/c': 'user' });
      project.git('add', 'b');
      project.git('init', '-q', 'inner');
    },
    second: () => project.write({ '.gitignore': '', 'inner/c': 'task' }),
  });
  await commitChanges(...task, 'Task');
  expect(project.status()).toEqual(['M  b', '?? .env', '?? inner/']);
  expect((await undoChanges(...task)).map(({ path }) => path)).toEqual(['.gitignore', 'a', 'inner/c']);
  expect(['a', 'b', '.env', 'inner/c'].map(project.read)).toEqual(['1', 'user', 'KEY=1', 'user']);
});

test('a repository that the task deleted before a pause still counts as its change', async () => {
  const project = makeProject({});
  project.git('init', '-q', 'inner');
  const task = await pausedTask(project, {
    first: () => project.delete('inner'),
    pause: () => project.write({ a: 'user' }),
  });
  expect(await changesBetween(...task)).toEqual([{ path: 'inner', change: 'deleted' }]);
});

test('a fingerprint shows a change of content, mode or link target, in ignored files too', async () => {
  const project = makeProject({ '.gitignore': 'tests\n' });
  project.write({ 'tests/text': '1', 'tests/mode': '1', 'tests/same': '1', target: '1' });
  symlinkSync('../target', join(project.cwd, 'tests/link'));
  const fingerprint = () => fingerprintFiles(project.place, (path) => path.startsWith('tests/'));
  const before = await fingerprint();
  project.write({ 'tests/text': '2', 'tests/é': '2', target: '2' });
  chmodSync(join(project.cwd, 'tests/mode'), 0o755);
  const changed = Object.entries(await fingerprint()).filter(([path, hash]) => before[path] !== hash);
  expect(changed.map(([path]) => path)).toEqual(['tests/link', 'tests/mode', 'tests/text', 'tests/é']);
});

test.each([
  ['a partial clone', ['clone', '-q', '--filter=blob:none', 'SOURCE', 'copy']],
  ['a shallow clone', ['clone', '-q', '--depth=1', 'SOURCE', 'copy']],
  ['a clone with a separate git folder', ['clone', '-q', '--separate-git-dir=apart', 'SOURCE', 'copy']],
  [
    'a worktree of a bare repository',
    ['clone', '-q', '--bare', 'SOURCE', 'bare'],
    ['-C', 'bare', 'worktree', 'add', '../copy'],
  ],
])('in %s, a task is committed, undone and expired', async (_, ...commands) => {
  const project = makeProject({ a: 'first' });
  project.commit({ a: '1' });
  project.git('config', 'uploadpack.allowFilter', 'true');
  for (const words of commands)
    project.gitIn(project.root, ...words.map((word) => word.replace('SOURCE', `file://${project.cwd}`)));
  const copy = join(project.root, 'copy');
  project.place.cwd = copy;
  const task = await project.task(() => writeFiles(copy, { a: '2' }));
  await commitChanges(...task, 'Task');
  await undoChanges(...task);
  for (const leftovers of await dropSnapshots(project.place, 't1'))
    await reclaim(leftovers, { inUse: () => [], minBytes: 0 });
  expect([project.gitIn(copy, 'show', 'HEAD:a'), readFileSync(join(copy, 'a'), 'utf8')]).toEqual(['2', '1']);
  expect(project.gitIn(copy, 'fsck', '--no-dangling')).toBe('');
});
