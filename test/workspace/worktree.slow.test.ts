import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { projectNameOf } from '../../src/workspace/repository.ts';
import { noteSetUpFiles } from '../../src/workspace/set-up-files.ts';
import { removeWorktree, saveWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { filesIn, makeProject } from './fixture.ts';

test('a worktree starts from the dirty checkout, in the same subfolder, and leaves the checkout alone', async () => {
  const project = makeProject({ 'my äpp/a': '1', gone: '1' });
  project.write({ 'my äpp/a': '2', untracked: '2' });
  project.delete('gone');
  project.place.cwd = join(project.cwd, 'my äpp');
  const status = project.status();
  const worktree = await project.worktree('one', { path: join(project.root, 'my trée') });
  expect(worktree.cwd).toBe(join(project.root, 'my trée/my äpp'));
  expect(filesIn(worktree.path)).toEqual(filesIn(project.cwd));
  expect([project.status(), project.gitIn(worktree.path, 'status', '--porcelain')]).toEqual([status, '']);
  expect(projectNameOf(worktree.cwd)).toBe('project');

  writeFiles(worktree.cwd, { a: '3' });
  expect((await mergeWorktree(worktree, project.env, 'Task')).files).toEqual([
    { path: 'my äpp/a', change: 'modified' },
  ]);
});

test('making a worktree again keeps its work, and brings back a deleted folder from the branch', async () => {
  const project = makeProject({ a: '1' });
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: 'task' });
  expect(await project.worktree()).toEqual(worktree);
  await saveWorktree(worktree, project.env, 'Task');
  rmSync(worktree.path, { recursive: true });
  expect(await project.worktree()).toEqual(worktree);
  expect(readFileSync(join(worktree.path, 'a'), 'utf8')).toBe('task');
});

test('copied and set-up files stay out of the branch after the task stops ignoring them', async () => {
  const project = makeProject({ '.gitignore': '.env*\ndeps/\n' });
  project.write({ '.env': 'KEY=1', '.env.test': 'KEY=2' });
  const made = await project.worktree('one', { copy: ['.env*'] });
  writeFiles(made.path, { 'deps/library': 'x' });
  const worktree = await noteSetUpFiles(made, project.env);
  writeFiles(worktree.path, { '.gitignore': '', a: 'task' });
  expect(readFileSync(join(worktree.path, '.env.test'), 'utf8')).toBe('KEY=2');
  const tip = await saveWorktree(worktree, project.env, 'Task');
  expect(project.git('ls-tree', '-r', '--name-only', tip)).toBe('.gitignore\na');
});

test.each([
  ['an uncommitted file', () => {}],
  ['a saved commit', (project, worktree) => saveWorktree(worktree, project.env, 'Task')],
  [
    'a commit on a detached HEAD',
    (project, { path }) => {
      project.gitIn(path, 'checkout', '-q', '--detach');
      project.gitIn(path, 'add', '-A');
      project.gitIn(path, 'commit', '-qm', 'Child');
    },
  ],
  ['a repository of its own', (project, { path }) => project.gitIn(path, 'init', '-q', 'dir')],
])('a worktree with %s is removed only by force', async (_, finish) => {
  const project = makeProject({});
  const worktree = await project.worktree();
  writeFiles(worktree.path, { 'dir/a': 'task' });
  await finish(project, worktree);
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(false);
  expect(existsSync(join(worktree.path, 'dir/a'))).toBe(true);
  expect(await removeWorktree(worktree, project.env, { force: true })).toBe(true);
  expect([existsSync(worktree.path), project.git('branch')]).toEqual([false, '* main']);
});

test('a worktree that cannot be made says why, and harms nothing', async () => {
  const project = makeProject({ a: '1' });
  project.git('branch', 'legate/taken');
  await expect(project.worktree('taken')).rejects.toThrow('already has a branch');
  await expect(project.worktree('a..b')).rejects.toThrow('not a valid branch name');
  await expect(project.worktree('one', { path: project.cwd })).rejects.toThrow('already holds other files');
  await expect(project.worktree('one', { copy: ['../home'] })).rejects.toThrow('is outside');
  await expect(project.worktree('one', { from: 'nowhere' })).rejects.toThrow('The commit nowhere is not in');
  await expect(makeProject().worktree()).rejects.toThrow('A worktree needs git');
  expect([project.read('a'), project.git('branch')]).toEqual(['1', '  legate/taken\n* main']);
});
