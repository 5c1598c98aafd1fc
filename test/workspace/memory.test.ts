import { mkdirSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { forgetCaptures } from '../../src/workspace/capture-memory.ts';
import { fingerprintFiles, takeSnapshot } from '../../src/workspace/snapshot.ts';
import { undoChanges } from '../../src/workspace/undo.ts';
import { makeProject } from './fixture.ts';

// What Legate remembers of a checkout must never change an answer.

const path = fc.constantFrom('a', 'crlf', 'dir/b', 'new', 'run.log');
const move = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({ path, text: fc.constantFrom('1\n2\n', '3\n4\n', '1\r\n2\r\n', '1\r\n2\n', '1\n2\r\n') }),
  },
  fc.record({ path }),
  fc.record({ path: fc.constant('.gitattributes'), text: fc.constantFrom('* text=auto\n', '* -text\n', '') }),
  fc.record({ path: fc.constant('.gitignore'), text: fc.constantFrom('*.log\n', 'new\n') }),
  fc.record({
    git: fc.constantFrom(
      'add -A',
      'reset -q',
      'gc -q --prune=now',
      'prune',
      'config core.autocrlf input',
      'update-index --assume-unchanged a',
    ),
  }),
);

test('after any edits, a snapshot is the one that Legate takes with no memory', async () => {
  const project = makeProject({ '.gitattributes': '* text=auto\n', a: '1\n2\n', crlf: '1\r\n2\r\n', 'dir/b': '1\n' });
  const forgetful = { ...project.place, env: { ...project.env, GIT_AUTHOR_NAME: 'Other' } };
  await takeSnapshot(project.place);
  for (const moves of fc.sample(fc.array(move, { minLength: 5, maxLength: 5 }), { seed: 17, numRuns: 8 })) {
    const seen = [];
    for (const { path, text, git } of moves) {
      if (git?.startsWith('update-index')) project.git('add', '-A');
      if (git) project.git(...git.split(' ').filter((word) => word !== 'a' || project.git('ls-files', 'a')));
      else if (text === undefined) rmSync(join(project.cwd, path), { force: true });
      else project.write({ [path]: text });
      const snapshot = await takeSnapshot(project.place, { keepAs: 't1/now' });
      const held = project.git('ls-tree', '-r', '--format=%(objectname) %(path)', snapshot.outer.exact).split('\n');
      const names = held.map((line) => line.slice(41));
      expect(held.map((line) => line.slice(0, 40)).join('\n')).toBe(
        project.git('hash-object', '--no-filters', ...names),
      );
      project.git('fsck', '--strict', '--no-dangling');
      project.git('update-ref', '-d', 'refs/legate/snapshots/t1/now');
      seen.push(snapshot);
    }
    forgetCaptures();
    expect(await takeSnapshot(forgetful), JSON.stringify(moves)).toEqual(seen.at(-1));
    await takeSnapshot(project.place);
  }
});

/** Makes every file count as long settled, so that only its stamp can show a change. */
function letTimePass() {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_600_000);
  onTestFinished(() => clock.mockRestore());
}

/** The same size and the same date. It is written until the change time has moved, as it has after a real wait. */
function forge(project, name, text) {
  const file = join(project.cwd, name);
  const { ctimeMs } = statSync(file);
  do {
    project.write({ [name]: text });
    utimesSync(file, 1000, 1000);
  } while (statSync(file).ctimeMs === ctimeMs);
}

test('an edit that keeps the size and puts the date back is seen, in a snapshot and in a fingerprint', async () => {
  const project = makeProject({ 'tests/deep/same': '1' });
  project.write({ 'tests/file': '1', 'linked/file': '1' });
  utimesSync(join(project.cwd, 'tests/file'), 1000, 1000);
  symlinkSync('../linked', join(project.cwd, 'tests/link'));
  const fingerprint = () => fingerprintFiles(project.place, (name) => name.startsWith('tests/'), [], 'tests');
  letTimePass();
  const [snapshot, before] = [await takeSnapshot(project.place), await fingerprint()];
  expect(await fingerprint()).toEqual(before);

  forge(project, 'tests/file', '2');
  expect((await takeSnapshot(project.place)).id).not.toBe(snapshot.id);
  project.write({ 'tests/deep/new': '1', 'linked/new': '1' });
  const changed = Object.entries(await fingerprint()).filter(([name, hash]) => before[name] !== hash);
  expect(changed.map(([name]) => name)).toEqual(['tests/deep/new', 'tests/file', 'tests/link/new']);
});

test('each new commit of a submodule is seen', async () => {
  const [project, library] = [makeProject({}), makeProject({ code: '1' })];
  project.git('-c', 'protocol.file.allow=always', 'submodule', 'add', library.cwd, 'module');
  letTimePass();
  for (const message of ['One', 'Two']) {
    project.git('-C', 'module', 'commit', '-q', '--allow-empty', '-m', message);
    const { outer } = await takeSnapshot(project.place);
    expect(project.git('rev-parse', `${outer.tree}:module`)).toBe(project.git('-C', 'module', 'rev-parse', 'HEAD'));
  }
});

test('a setting counts from the moment that it is made, also in an included file that was missing', async () => {
  const project = makeProject({});
  project.git('config', 'include.path', '../settings/git');
  project.write({ private: 'x', ignores: 'private\n' });
  const names = async () => project.git('ls-tree', '--name-only', (await takeSnapshot(project.place)).outer.tree);
  expect(await names()).toContain('private');
  project.write({ 'settings/git': '[core]\nexcludesFile = ignores\n' });
  expect(await names()).not.toContain('private');
});

test('a folder that git comes to ignore is no longer taken to be covered', async () => {
  const project = makeProject({});
  project.place.cwd = join(project.cwd, 'app');
  mkdirSync(project.place.cwd);
  const [, from, to] = await project.task(() => project.write({ '.gitignore': 'app/\n', 'app/a': '1' }));
  expect([from.kind, to.kind]).toEqual(['git', 'manifest']);
});

test('a repository with SHA-256 ids is kept and undone like any other', async () => {
  const project = makeProject();
  project.git('init', '-q', '--object-format=sha256');
  project.write({ a: 'user' });
  const from = await takeSnapshot(project.place, { keepAs: 't1/before' });
  project.git('gc', '-q', '--prune=now');
  project.git('fsck', '--strict');
  project.write({ a: 'task' });
  await undoChanges(project.place, from, await takeSnapshot(project.place));
  expect(project.read('a')).toBe('user');
});
