import { chmodSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changesBetween, diffBetween } from '../../src/workspace/changes.ts';
import { undoChanges } from '../../src/workspace/undo.ts';
import { filesIn, makeProject } from './fixture.ts';

const ODD_NAMES = ['with space', 'résumé', 'line\nbreak', '-dash', '*', '[a]', ':(top)x', '"quoted"\\'];

test('undo restores odd names, binary files, modes, links, and files that became folders', async () => {
  const project = makeProject({
    ...Object.fromEntries(ODD_NAMES.map((name) => [name, 'old'])),
    'dir/a': 'a',
    file: 'f',
    run: '',
  });
  const at = (path) => join(project.cwd, path);
  project.write({ binary: Buffer.from([0, 255, 13, 10]), secret: 'one', 'linked/a': 'a', file: 'uncommitted' });
  chmodSync(at('secret'), 0o600);
  chmodSync(at('run'), 0o755);
  symlinkSync('file', at('link'));
  const before = filesIn(project.cwd);
  const status = project.status();

  const task = await project.task(() => {
    for (const path of ['dir', 'file', 'link', 'linked']) project.delete(path);
    project.write(
      Object.fromEntries(
        ODD_NAMES.flatMap((name) => [
          [name, 'new'],
          [`new/deep/${name}`, 'new'],
        ]),
      ),
    );
    project.write({
      dir: 'now a file',
      'file/a': 'now a folder',
      link: 'plain',
      binary: Buffer.from([0]),
      secret: 'two',
    });
    symlinkSync('file', at('linked'));
    chmodSync(at('run'), 0o644);
  });
  const changes = await changesBetween(...task);
  expect(changes).toEqual(expect.arrayContaining(ODD_NAMES.map((path) => ({ path, change: 'modified' }))));
  expect(await undoChanges(...task)).toEqual(changes);
  expect(filesIn(project.cwd)).toEqual(before);
  expect(project.status()).toEqual(status);
  expect(await undoChanges(...task)).toEqual([]);
});

test.runIf(process.platform === 'linux')('undo restores a file whose name is not UTF-8', async () => {
  const project = makeProject({});
  const file = Buffer.from(`${project.cwd}/caf\xe9`, 'latin1');
  writeFileSync(file, 'old');
  const before = filesIn(project.cwd);
  await undoChanges(...(await project.task(() => writeFileSync(file, 'new'))));
  expect(filesIn(project.cwd)).toEqual(before);
});

test.each([
  ['true', ''],
  ['input', ''],
  ['false', '* text=auto\n'],
  ['false', '* text eol=crlf\n'],
])('undo restores exact line ends with autocrlf=%s and attributes %j', async (autocrlf, attributes) => {
  const project = makeProject({ '.gitattributes': attributes });
  project.git('config', 'core.autocrlf', autocrlf);
  const texts = { crlf: 'a\r\nb\r\n', lf: 'a\nb\n', 'mi\nxed é': 'a\r\nb\n', endsOnly: 'a\r\n' };
  project.commit(texts);
  project.git('config', 'core.safecrlf', 'true');
  project.write({ untracked: 'a\r\nb\n' });
  const before = filesIn(project.cwd);
  const task = await project.task(() =>
    project.write({ crlf: 'x', lf: 'x', 'mi\nxed é': 'x', untracked: 'x', endsOnly: 'a\n' }),
  );
  expect(await undoChanges(...task)).toHaveLength(5);
  expect(filesIn(project.cwd)).toEqual(before);
});

test('a file with a filter of the user’s is restored through it, and its plain text never enters the repository', async () => {
  const project = makeProject({ '.gitattributes': 'vault filter=code text\n' });
  project.git('config', '--global', 'filter.code.clean', 'base64');
  project.git('config', '--global', 'filter.code.smudge', 'base64 -d');
  project.write({ vault: 'plain' });
  await undoChanges(...(await project.task(() => project.write({ vault: 'other' }))));
  expect(project.read('vault')).toBe('plain');
  expect(project.git('cat-file', '--batch-all-objects', '--batch')).not.toContain('plain');
});

test('undo refuses to overwrite later edits, names them and changes nothing', async () => {
  const project = makeProject({ '.gitignore': '*.log\n', a: '1', b: '1', gone: '1', other: '1' });
  const task = await project.task(() => {
    project.write({ a: '2', b: '2' });
    project.delete('gone');
  });
  project.write({ b: '3', other: '3', 'gone/later.log': 'ignored' });
  const before = filesIn(project.cwd);
  await expect(undoChanges(...task)).rejects.toThrow('later edits to "b", "gone".');
  expect(filesIn(project.cwd)).toEqual(before);

  project.write({ b: '2' });
  project.delete('gone');
  await undoChanges(...task);
  expect(['a', 'b', 'gone', 'other'].map(project.read)).toEqual(['1', '1', '1', '3']);
});

test("a change to the ignore rules neither adds nor deletes the user's files", async () => {
  const project = makeProject({ '.gitignore': '.env\ndata/\n' });
  project.write({ '.env': 'KEY=1', 'data/big': 'x', 'config/.env': 'KEY=2', notes: 'mine' });
  const before = filesIn(project.cwd);
  const task = await project.task(() => project.write({ '.gitignore': 'notes\n', 'config/new': 'x' }));
  expect(await changesBetween(...task)).toEqual([
    { path: '.gitignore', change: 'modified' },
    { path: 'config/new', change: 'added' },
  ]);
  expect(await diffBetween(...task, 10_000)).not.toContain('KEY');
  await undoChanges(...task);
  expect(filesIn(project.cwd)).toEqual(before);
});

test('edits inside submodules and nested repositories, even empty ones, are seen and undone', async () => {
  const project = makeProject({ a: 'a' });
  const library = makeProject({ code: 'old\n' });
  project.git('-c', 'protocol.file.allow=always', 'submodule', 'add', library.cwd, 'module');
  project.git('init', '-q', 'empty');
  const before = filesIn(project.cwd);
  const task = await project.task(() => project.write({ 'module/code': 'new\n', 'empty/file': 'x' }));
  expect(task[1].id).not.toBe(task[2].id);
  expect(await diffBetween(...task, 10_000)).toContain('+++ b/module/code\n@@ -1 +1 @@\n-old\n+new');
  expect(await undoChanges(...task)).toEqual([
    { path: 'empty/file', change: 'added' },
    { path: 'module/code', change: 'modified' },
  ]);
  expect(filesIn(project.cwd)).toEqual(before);
});

test('the files of a nested repository survive undo after the task removed its .git', async () => {
  const project = makeProject({});
  project.git('init', '-q', 'inner');
  project.write({ 'inner/mine': 'x' });
  await undoChanges(...(await project.task(() => project.delete('inner/.git'))));
  expect(project.read('inner/mine')).toBe('x');
});

test("undo keeps the task's own folder, in a repository with no commit", async () => {
  const project = makeProject();
  project.git('init', '-q');
  project.place.cwd = join(project.cwd, 'app');
  mkdirSync(project.place.cwd);
  const task = await project.task(() => project.write({ 'app/src/a': 'x' }));
  expect(await undoChanges(...task)).toEqual([{ path: 'app/src/a', change: 'added' }]);
  expect([existsSync(project.place.cwd), filesIn(project.place.cwd)]).toEqual([true, {}]);
});

test('outside git, undo says that there is none', async () => {
  const project = makeProject();
  await expect(undoChanges(...(await project.task(() => project.write({ a: 'x' }))))).rejects.toThrow(
    'There is no undo',
  );
});
