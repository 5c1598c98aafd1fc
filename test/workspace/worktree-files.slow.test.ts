import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { environmentIn, relocateText, worktreeAt } from '../../src/workspace/relocate.ts';
import { withScratchCopy } from '../../src/workspace/scratch-copy.ts';
import { noteSetUpFiles } from '../../src/workspace/set-up-files.ts';
import { takeSnapshot } from '../../src/workspace/snapshot.ts';
import { removeWorktree, saveWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { filesIn, makeProject } from './fixture.ts';

const namesIn = (folder) =>
  Object.entries(filesIn(folder))
    .flatMap(([path, what]) => (what === 'folder' ? [] : path))
    .sort();

/** `libs/outer` holds `inner`, and has a commit that was never pushed. The remotes of both are gone. */
function withSubmodules() {
  const [project, outer, inner] = [{ a: '1' }, { b: '1', '.gitignore': 'node_modules\n' }, { c: '1' }].map((files) =>
    makeProject(files),
  );
  const submodule = ['-c', 'protocol.file.allow=always', 'submodule', '-q'];
  outer.git(...submodule, 'add', inner.cwd, 'inner');
  outer.commit({});
  project.git(...submodule, 'add', outer.cwd, 'libs/outer');
  project.git(...submodule, 'update', '--init', '--recursive');
  project.gitIn(join(project.cwd, 'libs/outer'), 'commit', '-qm', 'Local', '--allow-empty');
  project.commit({ 'libs/outer/node_modules/dep.js': '' });
  for (const remote of [outer, inner]) remote.remove();
  return project;
}

test('submodules come from the checkout as they stand, and block neither merge nor removal', async () => {
  const project = withSubmodules();
  project.write({ 'libs/outer/inner/c': 'uncommitted', 'libs/outer/new': '' });
  const worktree = await project.worktree();
  expect(filesIn(worktree.path)).toEqual(filesIn(project.cwd));
  expect(project.gitIn(worktree.path, 'submodule', 'status', '--recursive')).toBe(
    project.git('submodule', 'status', '--recursive'),
  );
  expect(worktreeAt(join(worktree.path, 'libs/outer/inner'))?.path).toBe(worktree.path);
  const source = { root: worktree.path, env: project.env, signal: new AbortController().signal };
  const status = async ({ root }) => project.gitIn(join(root, 'libs/outer/inner'), 'status', '--porcelain');
  expect(await withScratchCopy(source, join(project.root, 'scratch'), status)).toBe(' M c');

  await takeSnapshot({ ...project.place, cwd: worktree.path }, { keepAs: 't1/before' });
  writeFiles(worktree.path, { a: 'task', 'libs/outer/.coverage': '' });
  const checked = { ...worktree, copied: [...worktree.copied, 'libs/outer/.coverage'] };
  expect((await mergeWorktree(checked, project.env, 'Task')).files).toEqual([{ path: 'a', change: 'modified' }]);
  expect(await removeWorktree(checked, project.env, { force: false })).toBe(true);
  expect(project.gitIn(join(project.cwd, 'libs/outer/inner'), 'status', '--porcelain')).toBe(' M c');
});

test("from a commit, a submodule is at that commit's version, and the task's work in it is kept", async () => {
  const project = withSubmodules();
  project.write({ 'libs/outer/b': 'later' });
  project.gitIn(join(project.cwd, 'libs/outer'), 'commit', '-qam', 'Later');
  const worktree = await project.worktree('one', { from: 'HEAD' });
  const inner = join(worktree.path, 'libs/outer/inner');
  expect([
    readFileSync(join(worktree.path, 'libs/outer/b'), 'utf8'),
    project.gitIn(worktree.path, 'status', '--porcelain'),
  ]).toEqual(['1', '']);
  const remove = () => removeWorktree(worktree, project.env, { force: false });
  writeFiles(inner, { c: 'task' });
  expect(await remove()).toBe(false);
  project.gitIn(inner, 'stash', '-q');
  expect(await remove()).toBe(false);
  project.gitIn(inner, 'stash', 'drop', '-q');
  expect(await remove()).toBe(true);
});

test('.worktreeinclude, copy and ignored vendor folders are brought in, and other ignored files are not', async () => {
  const project = makeProject({
    '.gitignore': '.env*\ndist/\ngen/\nvendor/\n.bundle/\n*.log\n',
    '.worktreeinclude': '# Local settings\n.env*\n!.env.production\n!.env.ci\n/gen/\ndist/*.json\n*.txt\n',
  });
  const brought = [
    '.bundle/config',
    '.env',
    '.env.ci',
    'api/.env.local',
    'api/vendor/autoload.php',
    'dist/a.json',
    'gen/deep/a.ts',
    'notes.txt',
    'vendor/modules.txt',
  ];
  const others = ['.env.production', 'api/gen/a.ts', 'dist/a.js', 'debug.log'];
  project.write(Object.fromEntries([...brought, ...others].map((path) => [path, '1'])));
  const worktree = await project.worktree('one', { copy: ['.env.ci'] });
  expect(namesIn(worktree.path)).toEqual([...brought, '.gitignore', '.worktreeinclude'].sort());

  writeFiles(worktree.path, { '.gitignore': '', 'notes.txt': 'task' });
  const { files } = await mergeWorktree(worktree, project.env, 'Task');
  expect(files.map(({ path }) => path)).toEqual(['.gitignore', 'notes.txt']);
});

test('with dependencies off only the named files are brought in', async () => {
  const project = makeProject({ '.gitignore': 'node_modules\n' });
  project.write({ 'node_modules/a/index.js': '', 'node_modules/b/index.js': '' });
  const { path } = await project.worktree('one', { dependencies: false, copy: ['node_modules/b'] });
  expect(namesIn(path)).toEqual(['.gitignore', 'node_modules/b/index.js']);
});

test('nothing is copied through a link that the starting commit has in the place of a folder', async () => {
  const project = makeProject({ '.gitignore': 'node_modules\n' });
  symlinkSync(project.home, join(project.cwd, 'app'));
  project.commit({});
  rmSync(join(project.cwd, 'app'));
  project.commit({ 'app/a': '', 'app/node_modules/dep.js': '' });
  await project.worktree('one', { from: 'HEAD~' });
  expect(readdirSync(project.home)).toEqual(['.gitconfig']);
});

test('new files that only setup made are not merged, unless the task edits them', async () => {
  const project = makeProject({ a: '1' });
  const made = await project.worktree();
  writeFiles(made.path, { 'package-lock.json': '1', 'gen/client.ts': '1', 'settings.ts': '1' });
  project.gitIn(made.path, 'init', '-q', 'cloned');
  writeFiles(made.path, { 'cloned/file': '' });
  const worktree = await noteSetUpFiles(made, project.env);
  writeFiles(worktree.path, { a: 'task', 'gen/own.ts': 'task', 'settings.ts': 'task' });
  const tip = await saveWorktree(worktree, project.env, 'Task');
  expect(project.git('ls-tree', '-r', '--name-only', tip)).toBe('a\ngen/own.ts\nsettings.ts');
  expect((await mergeWorktree(worktree, project.env, 'Task')).commit).toBe(tip);
  expect(await removeWorktree(worktree, project.env, { force: false })).toBe(true);
  expect(project.git('for-each-ref', 'refs/legate/worktrees/*/set-up')).toBe('');
});

test('a half-made worktree is made anew, and a cancelled one leaves nothing', async () => {
  const project = makeProject({ '.gitignore': 'node_modules\n' });
  project.write({ 'node_modules/dep.js': 'whole' });
  await expect(project.worktree('one', { signal: AbortSignal.abort(new Error('Cancelled')) })).rejects.toThrow(
    'Cancelled',
  );
  expect([readdirSync(join(project.root, 'trees')), project.git('branch')]).toEqual([[], '* main']);
  const worktree = await project.worktree();
  rmSync(join(project.cwd, '.git/worktrees/one/legate.json'));
  writeFiles(worktree.path, { 'node_modules/dep.js': 'wh' });
  expect(await project.worktree()).toEqual(worktree);
  expect([filesIn(worktree.path), existsSync(`${worktree.path}.deps`)]).toEqual([filesIn(project.cwd), false]);
});

test('a worktree that an older version made is found from its folder', async () => {
  const project = makeProject({ 'app/a': '' });
  const worktree = await project.worktree();
  const { branch, base } = worktree;
  writeFiles(project.cwd, { '.git/worktrees/one/legate.json': JSON.stringify({ branch, base, copied: [] }) });
  const cwd = join(worktree.path, 'app');
  expect([worktreeAt(cwd), worktreeAt(project.cwd), worktreeAt(project.home)]).toEqual([
    { ...worktree, cwd },
    undefined,
    undefined,
  ]);
});

test('variables that point into the checkout point into the worktree, but for files that only the checkout has', async () => {
  const project = makeProject({ '.gitignore': 'key.json\ntarget\n', 'src/a': '' });
  project.write({ 'key.json': '', 'target/debug/tool': '' });
  const worktree = await project.worktree();
  const variables = (root) => ({
    PATH: `${root}/target/debug:/usr/bin:${project.cwd}-old/bin`,
    PYTHONPATH: `${root}/src`,
    NODE_OPTIONS: `--require=${root}/src/a`,
    PROJECT_ROOT: root,
    KEY_FILE: `${project.cwd}/key.json`,
  });
  expect(environmentIn(worktree, variables(project.cwd))).toEqual(variables(worktree.path));
  expect(environmentIn(undefined, project.env)).toBe(project.env);
});

test('only whole paths are relocated', () => {
  const moved = [
    '/src/a+b',
    'cd "/src/a+b" && /src/a+b/run',
    'x:/src/a+b:y',
    'file:///src/a+b/x.js',
    '-I/src/a+b',
    'in /src/a+b.',
    '\x1b[31m/src/a+b',
  ];
  for (const text of moved)
    expect(relocateText(text, '/src/a+b', '/w/$&')).toBe(text.replaceAll('/src/a+b', () => '/w/$&'));
  for (const text of [
    '/src/a+b2',
    '/src/a+b-old',
    '/src/a+b.git',
    '/src/a+bé',
    '/mnt/src/a+b',
    './src/a+b',
    '$HOME/src/a+b',
  ])
    expect(relocateText(text, '/src/a+b', '/w')).toBe(text);
  expect(relocateText('/a/x /a/trees/1/x', '/a', '/a/trees/1')).toBe('/a/trees/1/x /a/trees/1/x');
});
