import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commitChanges } from '../../src/workspace/commit.ts';
import { filesIn, lines, makeProject } from './fixture.ts';

test('only the task is committed: staged, unstaged and untracked work stays so, even in the same file', async () => {
  const project = makeProject({ shared: lines(), staged: 'a\n', unstaged: 'a\n', old: 'old\n' });
  project.write({ shared: lines({ 1: 'staged' }), staged: 'b\n' });
  project.git('add', '-A');
  project.write({ shared: lines({ 1: 'staged', 5: 'unstaged' }), unstaged: 'b\n', untracked: 'mine\n' });
  const task = await project.task(() => {
    project.write({ shared: lines({ 1: 'staged', 5: 'unstaged', 9: 'task' }), 'new *': 'new\n' });
    project.delete('old');
  });
  const files = filesIn(project.cwd);

  expect(await commitChanges(...task, '-m $(subject) é')).toBe(project.git('rev-parse', 'HEAD'));
  expect(project.git('show', '--name-status', '--format=%an: %s')).toBe(
    'Test: -m $(subject) é\n\nA\tnew *\nD\told\nM\tshared',
  );
  expect(project.git('show', 'HEAD:shared')).toBe(lines({ 9: 'task' }).trim());
  expect(project.git('show', ':shared')).toBe(lines({ 1: 'staged', 9: 'task' }).trim());
  expect(project.status()).toEqual(['MM shared', 'M  staged', ' M unstaged', '?? untracked']);
  expect(filesIn(project.cwd)).toEqual(files);
  expect(await commitChanges(...task, 'Again')).toBeUndefined();
});

test.each([
  ['an edited line', 'tracked'],
  ['an untracked file', 'untracked'],
])("a change to %s of the user's is refused by name", async (_, file) => {
  const project = makeProject({ tracked: lines() });
  project.write({ [file]: lines({ 1: 'user' }) });
  const task = await project.task(() => project.write({ [file]: lines({ 1: 'task' }), other: 'x' }));
  const before = [project.git('rev-parse', 'HEAD'), project.status()];
  await expect(commitChanges(...task, 'Task')).rejects.toThrow(`in "${file}"`);
  expect([project.git('rev-parse', 'HEAD'), project.status()]).toEqual(before);
});

test('what the child committed or staged itself is built on', async () => {
  const project = makeProject({ a: lines(), user: 'a\n' });
  project.write({ user: 'b\n' });
  const task = await project.task(() => {
    project.write({ a: lines({ 1: 'first' }), scrap: 'x\n' });
    project.git('add', 'a', 'scrap');
    project.git('commit', '-qm', 'Child');
    project.write({ a: lines({ 1: 'second' }) });
    project.git('add', 'a');
    project.write({ a: lines({ 1: 'third' }) });
    project.delete('scrap');
  });
  await commitChanges(...task, 'Task');
  expect(project.git('log', '--format=%s')).toBe('Task\nChild\nAdd files');
  expect(project.git('show', 'HEAD:a')).toBe(lines({ 1: 'third' }).trim());
  expect(project.status()).toEqual([' M user']);
});

test("there is nothing to commit after the child committed everything, the user's edits included", async () => {
  const project = makeProject({ a: lines() });
  project.write({ a: lines({ 1: 'user' }) });
  const task = await project.task(() => project.commit({ a: lines({ 1: 'task' }) }));
  expect(await commitChanges(...task, 'Task')).toBeUndefined();
});

test('the first commit of a repository needs no identity', async () => {
  const project = makeProject();
  project.git('init', '-q');
  rmSync(join(project.home, '.gitconfig'));
  project.write({ mine: 'x' });
  await commitChanges(...(await project.task(() => project.write({ made: 'y' }))), 'First');
  expect(project.git('log', '--format=%an: %s', '--name-only')).toBe('Legate: First\n\nmade');
  expect(project.status()).toEqual(['?? mine']);
});

test('a file that the task stopped ignoring is not committed, and line ends are stored as git would', async () => {
  const project = makeProject({ '.gitignore': '.env\n' });
  project.git('config', 'core.autocrlf', 'true');
  project.write({ '.env': 'KEY=1' });
  await commitChanges(...(await project.task(() => project.write({ '.gitignore': '', text: 'a\r\nb\r\n' }))), 'Task');
  expect(project.git('show', 'HEAD:text')).toBe('a\nb');
  expect(project.status()).toEqual(['?? .env']);
});

test('a commit is refused in the middle of a merge, and outside git', async () => {
  const project = makeProject({ a: 'a' });
  writeFileSync(join(project.cwd, '.git/MERGE_HEAD'), project.git('rev-parse', 'HEAD'));
  await expect(commitChanges(...(await project.task(() => project.write({ a: 'b' }))), 'Task')).rejects.toThrow(
    'unfinished merge',
  );
  const plain = makeProject();
  await expect(commitChanges(...(await plain.task(() => plain.write({ a: 'b' }))), 'Task')).rejects.toThrow(
    'git did not track',
  );
});
