import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changesBetween } from '../../src/workspace/changes.ts';
import { checkoutOf, gitDirOf } from '../../src/workspace/repository.ts';
import { takeSnapshot } from '../../src/workspace/snapshot.ts';
import { undoChanges } from '../../src/workspace/undo.ts';
import { saveWorktree } from '../../src/workspace/worktree.ts';
import { writeFiles } from '../support/scratch.ts';
import { makeProject } from './fixture.ts';

// A confined command can write anywhere in its workspace, and Legate's own git runs outside the sandbox.

/** A project, and a program that only leaves a mark. */
function withProgram(files) {
  const project = makeProject(files);
  const mark = join(project.root, 'ran');
  const plant = (file) => {
    writeFiles('/', { [file]: `#!/bin/sh\necho "$0" >> ${mark}\ncat\n` });
    chmodSync(file, 0o755);
    return file;
  };
  const program = plant(join(project.root, 'program'));
  return { project, program, plant, ran: () => (existsSync(mark) ? readFileSync(mark, 'utf8') : '') };
}

test('a filter that appears in a config after Legate has read it does not run', async () => {
  const { project, program, ran } = withProgram({ a: '1' });
  project.git('init', '-q', 'inner');
  project.git('config', 'include.path', '../shared-config');
  project.write({ '.gitattributes': '* filter=late\n', 'inner/.gitattributes': '* filter=late\n', 'inner/b': '1' });
  // As a command that is still running could: the filter is there only while git works on files.
  const files = ['inner/.git/config', 'shared-config'].map((name) => join(project.cwd, name));
  const late = `[filter "late"]\\nclean = ${program}\\nsmudge = ${program}\\n`;
  project.wrapGit(`case "$*" in *" status "*|*update-index*|*checkout-index*)
    for file in ${files.join(' ')}; do touch $file; cp $file ${project.root}/$$-$(basename $file); printf '${late}' >> $file; done
    PATH=${project.env.PATH} git "$@"; code=$?
    for file in ${files.join(' ')}; do cp ${project.root}/$$-$(basename $file) $file; done; exit $code;; esac`);
  project.write({ '.gitignore': 'shared-config\n' });

  expect(await undoChanges(...(await project.task(() => project.write({ a: '2', 'inner/b': '2' }))))).toHaveLength(2);
  expect(ran()).toBe('');
  execFileSync('git', ['-C', 'inner', 'update-index', '--add', 'b'], project.place);
  expect(ran()).not.toBe('');
});

test("a filter of the user's, such as Git LFS, finds no program in a repository's config", async () => {
  const { project, program, ran } = withProgram({ '.gitattributes': 'big filter=lfs\n' });
  project.git('config', '--global', 'filter.lfs.clean', '$(git config lfs.extension.x.clean || echo cat)');
  project.git('config', 'lfs.extension.x.clean', program);
  expect(await changesBetween(...(await project.task(() => project.write({ big: '1' }))))).toHaveLength(1);
  expect(ran()).toBe('');
  project.git('add', 'big');
  expect(ran()).not.toBe('');
});

test("a git or a filter in the project's own folders on PATH does not run, from a worktree either", async () => {
  const { project, plant, ran } = withProgram({ '.gitignore': '.venv\nbin\n', '.gitattributes': 'a filter=mine\n' });
  project.git('config', '--global', 'filter.mine.clean', 'tee');
  const folders = [join(project.cwd, '.venv/bin'), 'bin', ''];
  project.place.env = { ...project.env, PATH: [...folders, project.env.PATH].join(':') };
  for (const name of ['.venv/bin/git', '.venv/bin/tee', 'bin/git', 'git']) plant(join(project.cwd, name));

  expect(await changesBetween(...(await project.task(() => project.write({ a: '1' }))))).toHaveLength(1);
  const worktree = await project.worktree();
  writeFiles(worktree.path, { a: '2' });
  await saveWorktree(worktree, project.place.env, 'Task');
  expect([project.git('show', 'legate/one:a'), ran()]).toEqual(['2', '']);
});

test.each(['.git', 'commondir'])(
  'a worktree whose %s leads to a planted repository runs nothing of it',
  async (link) => {
    const { project, program, plant, ran } = withProgram({ '.gitattributes': '* filter=x\n', a: '1' });
    const worktree = await project.worktree();
    const planted = join(worktree.path, 'planted/.git');
    project.git('clone', '-q', '.', join(worktree.path, 'planted'));
    for (const key of ['core.fsmonitor', 'filter.x.clean'])
      project.git('config', '-f', `${planted}/config`, key, program);
    for (const hook of ['reference-transaction', 'post-index-change']) plant(join(planted, 'hooks', hook));
    if (link === '.git') writeFiles(worktree.path, { '.git': `gitdir: ${planted}\n` });
    else writeFiles(gitDirOf(worktree.path), { commondir: planted });
    writeFiles(worktree.path, { a: '2' });

    const snapshot = await takeSnapshot({ ...project.place, cwd: worktree.path }, { keepAs: 't1/after' });
    await saveWorktree(worktree, project.env, 'Task').catch(() => {});
    expect([snapshot.kind, ran()]).toEqual(['git', '']);
    project.gitIn(worktree.path, 'add', 'a');
    expect(ran()).not.toBe('');
  },
);

test.skipIf(process.platform === 'win32')('a pipe named .git does not stop the daemon', () => {
  const project = makeProject({ 'app/a': '1' });
  execFileSync('mkfifo', [join(project.cwd, 'app/.git')]);
  expect(checkoutOf(join(project.cwd, 'app'))).toBe(project.cwd);
});
