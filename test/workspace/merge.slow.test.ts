import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { removeWorktree, saveWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { filesIn, lines, makeProject } from './fixture.ts';

test("a clean checkout is fast-forwarded, and keeps the task's commits", async () => {
  const project = makeProject({ a: 'a', 'dir/old': 'old' });
  const worktree = await project.worktree();
  project.gitIn(worktree.path, 'rm', '-q', 'dir/old');
  project.gitIn(worktree.path, 'commit', '-qm', 'Child');
  writeFiles(worktree.path, { a: 'b' });
  expect(await mergeWorktree(worktree, project.env, 'Rest')).toEqual({
    files: [
      { path: 'a', change: 'modified' },
      { path: 'dir/old', change: 'deleted' },
    ],
    commit: project.git('rev-parse', 'HEAD'),
  });
  expect(project.git('log', '--format=%s')).toBe('Rest\nChild\nAdd files');
  expect(project.git('diff-files')).toBe('');
  expect(project.status()).toEqual([]);
  expect(filesIn(project.cwd)).toEqual(filesIn(worktree.path));
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(true);
  expect(await mergeWorktree(worktree, project.env, 'Again')).toEqual({ files: [] });
});

test('a checkout that moved on gets a merge commit that follows its renames', async () => {
  const project = makeProject({ a: lines() });
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: lines({ 9: 'task' }) });
  project.git('mv', 'a', 'b');
  project.commit({});
  await mergeWorktree(worktree, project.env, 'Task');
  expect(project.git('rev-parse', 'HEAD^2')).toBe(project.git('rev-parse', worktree.branch));
  expect([project.read('b'), project.status()]).toEqual([lines({ 9: 'task' }), []]);
});

test("a dirty checkout gets only the task's changes, and nothing is committed or staged", async () => {
  const project = makeProject({ a: lines(), staged: '1' });
  project.write({ a: lines({ 1: 'user' }), staged: '2', dropped: 'x' });
  project.git('add', 'staged');
  const head = project.git('rev-parse', 'HEAD');
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: lines({ 1: 'user', 9: 'task' }), made: 'x' });
  project.write({ a: lines({ 1: 'user again' }) });
  project.delete('dropped');

  expect((await mergeWorktree(worktree, project.env, 'Task')).files.map(({ path }) => path)).toEqual(['a', 'made']);
  expect(project.read('a')).toBe(lines({ 1: 'user again', 9: 'task' }));
  expect([project.git('rev-parse', 'HEAD'), project.status()]).toEqual([head, [' M a', 'M  staged', '?? made']]);

  project.write({ made: 'edited since' });
  expect(await mergeWorktree(worktree, project.env, 'Again')).toEqual({ files: [] });
  writeFiles(worktree.path, { more: 'x' });
  expect((await mergeWorktree(worktree, project.env, 'More')).files).toEqual([{ path: 'more', change: 'added' }]);
  expect(project.read('made')).toBe('edited since');
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(true);
});

test('uncommitted work that the user has since dropped does not come back', async () => {
  const project = makeProject({ a: '1' });
  project.write({ a: 'experiment' });
  const worktree = await project.worktree();
  project.git('checkout', 'a');
  writeFiles(worktree.path, { b: 'task' });
  await mergeWorktree(worktree, project.env, 'Task');
  expect([project.read('a'), project.git('log', '--format=%s'), project.status()]).toEqual([
    '1',
    'Add files',
    ['?? b'],
  ]);
});

test.each([
  ['a commit', 'a', (project) => project.commit({ a: 'user' })],
  ['an edit', 'a', (project) => project.write({ a: 'user' })],
  ['a folder', 'b', (project) => project.write({ 'b/c': 'user' })],
  ['an ignored file', 'local', (project) => project.write({ local: 'user' })],
])('a conflict with %s is named and leaves the checkout as it was', async (_, file, change) => {
  const project = makeProject({ a: '1', '.gitignore': 'local\n' });
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: 'task', b: 'task', local: 'task', '.gitignore': '' });
  change(project);
  const state = () => [filesIn(project.cwd), project.status(), project.git('rev-parse', 'HEAD')];
  const before = state();
  await expect(mergeWorktree(worktree, project.env, 'Task')).rejects.toThrow(`in "${file}".`);
  expect(state()).toEqual(before);
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(false);
});

test('a merge that fails at its last step puts the files and the index back', async () => {
  const project = makeProject({ a: '1', b: '1' });
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: '2', 'new/c': '2' });
  rmSync(join(worktree.path, 'b'));
  const before = filesIn(project.cwd);
  writeFileSync(join(project.cwd, '.git/refs/heads/main.lock'), '');
  await expect(mergeWorktree(worktree, project.env, 'Task')).rejects.toThrow('main.lock');
  expect([filesIn(project.cwd), project.status()]).toEqual([before, []]);
});

test('a branch from another machine merges without a folder', async () => {
  const remote = makeProject({ a: '1' });
  const worktree = await remote.worktree();
  writeFiles(worktree.path, { a: '2' });
  await saveWorktree(worktree, remote.env, 'Task');
  const project = makeProject();
  project.git('clone', '-q', remote.cwd, '.');
  const fetched = { ...worktree, path: join(project.root, 'none'), checkout: project.cwd };
  await expect(mergeWorktree(fetched, project.env, 'Task')).rejects.toThrow('Fetch or restore the branch');
  project.git('fetch', '-q', 'origin', 'legate/one:legate/one');
  await mergeWorktree(fetched, project.env, 'Task');
  expect(project.read('a')).toBe('2');
  expect(await removeWorktree(fetched, project.env, { force: false })).toBe(true);
});

test('a copied file reaches no commit of the checkout, even if the child committed it', async () => {
  const project = makeProject({ '.gitignore': '.env\n' });
  project.write({ '.env': 'KEY=1' });
  const worktree = await project.worktree('one', { copy: ['.env'] });
  writeFiles(worktree.path, { '.env': 'KEY=2', a: 'task' });
  project.gitIn(worktree.path, 'add', '-f', '.');
  project.gitIn(worktree.path, 'commit', '-qm', 'Child');
  expect((await mergeWorktree(worktree, project.env, 'Task')).files).toEqual([{ path: 'a', change: 'added' }]);
  expect(project.read('.env')).toBe('KEY=1');
  expect(project.git('log', '-p')).not.toContain('KEY');
});

test('several worktrees are made, merged and removed at once', async () => {
  const project = makeProject({});
  const names = ['a', 'b', 'c', 'd'];
  const removed = names.map(async (name) => {
    const worktree = await project.worktree(name);
    writeFiles(worktree.path, { [name]: name });
    await mergeWorktree(worktree, project.env, name);
    return removeWorktree(worktree, project.env, { force: false });
  });
  expect(await Promise.all(removed)).toEqual([true, true, true, true]);
  expect([names.map(project.read), project.status(), project.git('branch')]).toEqual([names, [], '* main']);
});

test('a repository with no commit gets the result as files', async () => {
  const project = makeProject();
  project.git('init', '-q');
  project.write({ a: '1' });
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: '2' });
  await mergeWorktree(worktree, project.env, 'Task');
  expect([project.read('a'), project.status()]).toEqual(['2', ['?? a']]);
});

test('a git without "merge-tree --write-tree" merges and names conflicts too', async () => {
  const project = makeProject({ a: lines() });
  const calls = project.wrapGit('case "$*" in *merge-tree*) exit 129;; esac');
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: lines({ 9: 'task' }) });
  project.write({ a: lines({ 9: 'user' }) });
  await expect(mergeWorktree(worktree, project.place.env, 'Task')).rejects.toThrow('in "a".');
  project.write({ a: lines({ 1: 'user' }) });
  await mergeWorktree(worktree, project.place.env, 'Task');
  expect(project.read('a')).toBe(lines({ 1: 'user', 9: 'task' }));
  expect(calls().join()).toContain('merge-recursive');
});
