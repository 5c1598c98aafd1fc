import { existsSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { environmentIn } from '../../src/workspace/relocate.ts';
import { withScratchCopy } from '../../src/workspace/scratch-copy.ts';
import { removeWorktree } from '../../src/workspace/worktree.ts';
import { runnerEnv } from '../support/runners.ts';
import { writeFiles } from '../support/scratch.ts';
import { makeProject } from './fixture.ts';
import { monorepo, packTarball, sh, stampsIn } from './projects.ts';

const MANAGERS = [
  {
    name: 'npm',
    run: 'npm run -s',
    install: 'npm install --offline --no-audit',
    add: 'npm install --offline --no-audit',
    range: '*',
  },
  {
    name: 'pnpm',
    run: 'pnpm run -s',
    install: 'pnpm install --offline',
    add: 'pnpm add --offline',
    range: 'workspace:*',
  },
  { name: 'yarn', run: 'yarn -s run', install: 'yarn install --offline', add: 'yarn add --offline', range: '1.0.0' },
  {
    name: 'yarn with PnP',
    run: 'yarn -s run',
    install: 'yarn install --offline --pnp',
    add: 'yarn add --offline',
    range: '1.0.0',
  },
];

test.each(MANAGERS)(
  '$name: a worktree runs its own workspace packages, and an install there stays there',
  async ({ run, install, add, range }) => {
    const project = makeProject();
    // As root, yarn would use a cache outside HOME.
    const env = { ...runnerEnv(project.home), YARN_CACHE_FOLDER: join(project.home, 'yarn') };
    project.write(await monorepo(project.cwd, range));
    await sh(install, project.cwd, env);
    project.commit({});
    const stamps = stampsIn(project.cwd);

    const worktree = await project.worktree('one', { path: join(project.root, 'deep/er/tree') });
    const inWeb = (script) => sh(script, join(worktree.path, 'apps/web'), environmentIn(worktree, env));
    writeFiles(worktree.path, { 'packages/lib/index.js': "module.exports = 'worktree';\n" });
    const [printed, where] = (await inWeb(`${run} test; ${run} where`)).split('\n');
    expect(printed).toBe('worktree 2.0.0 3.0.0');
    expect(where).not.toContain(project.cwd);

    const source = { root: worktree.path, env, signal: new AbortController().signal };
    const inScratch = await withScratchCopy(source, join(project.root, 'scratch'), (copy) => {
      writeFiles(copy.root, { 'packages/lib/index.js': "module.exports = 'scratch';\n" });
      return sh(`${run} test`, join(copy.root, 'apps/web'), copy.env);
    });
    expect(inScratch).toBe('scratch 2.0.0 3.0.0');

    // An edit in place would reach the checkout through a hard link.
    await sh('if [ -d node_modules/dep ]; then echo >> node_modules/dep/index.js; fi', worktree.path, env);
    await inWeb(`${add} dep@${await packTarball(project.root, 'dep', '2.1.0')}`);
    expect(await inWeb(`${run} test`)).toBe('worktree 2.1.0 3.0.0');
    expect(stampsIn(project.cwd)).toEqual(stamps);
    const { files } = await mergeWorktree(worktree, env, 'Task');
    expect(files.map(({ path }) => path).filter((path) => !path.includes('lock'))).toEqual([
      'apps/web/package.json',
      'packages/lib/index.js',
    ]);
    expect(await removeWorktree(worktree, env, { force: false })).toBe(true);
  },
);

test('absolute links lead into the worktree, and a linked node_modules becomes a folder of its own', async () => {
  const project = makeProject({ 'lib/index.js': '' });
  writeFiles(project.root, { 'store/dep/index.js': 'shared', 'global/.keep': '' });
  symlinkSync('../store', join(project.cwd, 'node_modules'));
  symlinkSync(join(project.cwd, 'lib'), join(project.root, 'store/absolute'));
  // As `npm link` leaves it.
  symlinkSync('../project/lib', join(project.root, 'global/lib'));
  symlinkSync('../global/lib', join(project.root, 'store/linked'));
  const { path, base } = await project.worktree();
  expect(['absolute', 'linked'].map((name) => realpathSync(join(path, 'node_modules', name)))).toEqual([
    join(path, 'lib'),
    join(path, 'lib'),
  ]);
  writeFiles(path, { 'node_modules/dep/index.js': 'changed' });
  expect([project.read('node_modules/dep/index.js'), base]).toEqual(['shared', project.git('rev-parse', 'HEAD')]);
});

test('an install that git does not ignore stays out of the branch, and a fixture of that name is work', async () => {
  const project = makeProject({ a: '1' });
  project.write({ 'node_modules/.package-lock.json': '{}', 'test/node_modules/fake.js': '1' });
  const worktree = await project.worktree();
  expect(existsSync(join(worktree.path, 'node_modules/.package-lock.json'))).toBe(true);
  writeFiles(worktree.path, { 'node_modules/new/index.js': '', 'test/node_modules/fake.js': '2' });
  expect((await mergeWorktree(worktree, project.env, 'Task')).files).toEqual([
    { path: 'test/node_modules/fake.js', change: 'modified' },
  ]);
});

test("yarn 4's paths to its global cache hold from another depth", async () => {
  const project = makeProject({ '.gitignore': '.pnp.*\n' });
  const locations = (...paths) => paths.map((path) => `"packageLocation": "${path}",\\\n`).join('');
  const own = ['./packages/lib/', './.yarn/__virtual__/ui-virtual-2b/1/packages/ui/'];
  project.write({
    '.pnp.cjs': locations(
      '../home/cache/a.zip/node_modules/a/',
      './.yarn/__virtual__/b-virtual-1a/2/home/cache/b.zip/node_modules/b/',
      ...own,
    ),
  });
  expect(readFileSync(join((await project.worktree()).path, '.pnp.cjs'), 'utf8')).toBe(
    locations(
      '../../home/cache/a.zip/node_modules/a/',
      './.yarn/__virtual__/b-virtual-1a/3/home/cache/b.zip/node_modules/b/',
      ...own,
    ),
  );
});

test("the paths in yarn 4's install state lead into the worktree", async () => {
  const project = makeProject({ '.gitignore': '.yarn/*\n' });
  const stateIn = (root) => ({
    linkersCustomData: new Map([
      ['PnpmLinker', { pathsByLocator: new Map([['1a', { packageLocation: `${root}/node_modules/.store/a` }]]) }],
    ]),
  });
  project.write({ '.yarn/install-state.gz': gzipSync(serialize(stateIn(project.cwd))) });
  const { path } = await project.worktree();
  expect(deserialize(gunzipSync(readFileSync(join(path, '.yarn/install-state.gz'))))).toEqual(stateIn(path));
});
