import { execFileSync } from 'node:child_process';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { withScratchCopy } from '../../src/workspace/scratch-copy.ts';
import { writeFiles } from '../support/scratch.ts';
import { filesIn, makeProject } from './fixture.ts';

function inCopy(project, work, { root = project.cwd, env = project.env, signal = new AbortController().signal } = {}) {
  return withScratchCopy({ root, env, signal }, join(project.root, 'scratch/t1'), async (copy) => work(copy));
}

/** Changes with any write under the folder, even one that only renews a date. */
function stampsIn(folder) {
  return readdirSync(folder, { recursive: true }).map((path) => `${path} ${lstatSync(join(folder, path)).ctimeMs}`);
}

test('a copy has every file, the times, the HEAD and the index, and nothing done in it reaches the source', async () => {
  const project = makeProject({ '.gitignore': 'dist/\n.env\n', a: '1', b: '1' });
  project.git('tag', 'v1');
  project.git('remote', 'add', 'origin', project.cwd);
  project.write({ a: 'staged', new: '2', 'dist/out.js': 'built', '.env': 'KEY=1' });
  project.git('add', 'a');
  project.delete('b');
  utimesSync(join(project.cwd, 'dist/out.js'), 1000, 1000);
  const [status, head] = [project.status(), project.git('rev-parse', 'HEAD')];
  const stamps = stampsIn(project.cwd);
  writeFiles(project.root, { 'scratch/t1/project/stale': '' });

  await inCopy(project, ({ root }) => {
    const git = (...args) => project.gitIn(root, ...args);
    expect(root).toBe(join(project.root, 'scratch/t1/project'));
    expect(filesIn(root)).toEqual(filesIn(project.cwd));
    expect(statSync(join(root, 'dist/out.js')).mtimeMs).toBe(1_000_000);
    expect(git('status', '--porcelain', '-uall').split('\n')).toEqual(status);
    expect([git('rev-parse', 'HEAD'), git('describe', '--tags'), git('branch')]).toEqual([head, 'v1', '* main']);
    writeFiles(root, { 'dist/out.js': 'changed', b: '1' });
    git('add', '-A');
    git('commit', '-qm', 'In the copy');
    git('gc', '-q');
    expect(() => git('push', 'origin', 'HEAD:other')).toThrow();
  });
  expect(stampsIn(project.cwd)).toEqual(stamps);
  expect(existsSync(join(project.root, 'scratch/t1'))).toBe(false);
});

test('links, generated files and variables lead into the copy, also outside git', async () => {
  const project = makeProject();
  project.write({ 'lib/a': '1', 'build/Makefile': `OUT = ${project.cwd}/build\n` });
  writeFiles(project.root, { 'sibling/b': '1', 'store/pkg/index.js': '' });
  symlinkSync(project.cwd, join(project.root, 'alias'));
  const links = {
    absolute: join(project.cwd, 'lib'),
    round: '../project/lib',
    aliased: '../alias/lib',
    out: '../sibling',
    node_modules: '../store',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(project.cwd, name));
  const env = { ...project.env, NODE_PATH: join(project.root, 'alias/lib'), GIT_DIR: join(project.cwd, '.git') };

  const look = (copy) => {
    const lib = join(copy.root, 'lib');
    expect(Object.keys(links).map((name) => realpathSync(join(copy.root, name)))).toEqual([
      lib,
      lib,
      lib,
      join(project.root, 'sibling'),
      join(copy.root, 'node_modules'),
    ]);
    expect(readFileSync(join(copy.root, 'build/Makefile'), 'utf8')).toBe(`OUT = ${copy.root}/build\n`);
    expect(readFileSync(join(copy.root, '../sibling/b'), 'utf8')).toBe('1');
    expect(copy.env).toEqual({ ...project.env, NODE_PATH: lib });
    return readdirSync(copy.root).includes('.git');
  };
  expect(await inCopy(project, look, { env })).toBe(false);
  expect(readdirSync(join(project.root, 'sibling'))).toEqual(['b']);
});

test('caches, other worktrees, pipes and ignored files over the cap are left out', async () => {
  const project = makeProject({ '.gitignore': 'data/\nsmall/\n', 'src/target/mod.rs': '' });
  project.write({ 'src/__pycache__/a.pyc': '', 'target/CACHEDIR.TAG': '', 'data/huge': '', 'small/a': '' });
  truncateSync(join(project.cwd, 'data/huge'), LIMITS.scratchCopyBytes + 1);
  project.git('worktree', 'add', '-q', 'other');
  execFileSync('mkfifo', [join(project.cwd, 'pipe')]);
  expect(Object.keys(await inCopy(project, ({ root }) => filesIn(root))).sort()).toEqual([
    '.gitignore',
    'small',
    'small/a',
    'src',
    'src/target',
    'src/target/mod.rs',
  ]);
  project.write({ '.gitignore': '' });
  await expect(inCopy(project, () => {})).rejects.toThrow('too much to copy');
});

test('a copy of a worktree, or of a repository with no commit, is a repository of its own', async () => {
  const project = makeProject({ a: '1' });
  const worktree = await project.worktree();
  const gitDirs = ({ root }) => [
    project.gitIn(root, 'rev-parse', '--git-common-dir'),
    project.gitIn(root, 'branch', '--show-current'),
  ];
  expect(await inCopy(project, gitDirs, { root: worktree.path })).toEqual(['.git', 'legate/one']);
  const empty = makeProject();
  empty.git('init', '-q');
  expect(await inCopy(empty, gitDirs)).toEqual(['.git', 'main']);
});

test('the copy goes after an error or a cancel, with its read-only folders', async () => {
  const project = makeProject({ a: '1' });
  const fail = ({ root }) => {
    writeFiles(root, { 'cache/a': '' });
    mkdirSync(join(root, 'locked'), 0);
    execFileSync('chmod', ['a-w', join(root, 'cache')]);
    throw new Error('Failed');
  };
  await expect(inCopy(project, fail)).rejects.toThrow('Failed');
  expect(readdirSync(join(project.root, 'scratch'))).toEqual([]);
  await expect(inCopy(project, fail, { signal: AbortSignal.abort(new Error('Cancelled')) })).rejects.toThrow(
    'Cancelled',
  );
  expect(readdirSync(join(project.root, 'scratch'))).toEqual([]);
});
