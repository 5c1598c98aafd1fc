import { execFileSync } from 'node:child_process';
import { lstatSync, readdirSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { takeSnapshot } from '../../src/workspace/snapshot.ts';
import { createWorktree } from '../../src/workspace/worktree.ts';
import { logGitCalls } from '../support/git-calls.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

/** A project folder that goes when the test ends. With `files`, it is a repository with those committed. */
export function makeProject(files?: Record<string, string>) {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  if (files) scratch.commit(files);
  const { root, cwd, env } = scratch;
  const place = { cwd, env, stateDir: join(root, 'state') };
  return {
    ...scratch,
    place,
    write: (contents) => writeFiles(cwd, contents),
    read: (path) => readFileSync(join(cwd, path), 'utf8'),
    delete: (path) => rmSync(join(cwd, path), { recursive: true }),
    gitIn: (folder, ...args) =>
      execFileSync('git', args, { cwd: folder, env, encoding: 'utf8', stdio: 'pipe' }).trimEnd(),
    status: () => scratch.git('status', '--porcelain', '-uall').split('\n').filter(Boolean),
    worktree: (name = 'one', options = {}) =>
      createWorktree(place, { path: join(root, 'trees', name), branch: `legate/${name}`, copy: [], ...options }),
    /** Puts a script before git on the place's PATH. The result gives the calls since it was last asked. */
    wrapGit(script = '') {
      const { env: wrapped, calls } = logGitCalls(root, env, script);
      place.env = wrapped;
      return calls;
    },
    /** Snapshots from before and after `work`, passed through JSON as the store does. */
    async task(work) {
      const from = await takeSnapshot(place);
      await work();
      return [place, ...JSON.parse(JSON.stringify([from, await takeSnapshot(place)]))];
    },
  };
}

/** Every file's mode and bytes, and every link's target. */
export function filesIn(folder, prefix = '') {
  const at = (path) => Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(path, 'latin1')]);
  const files = {};
  for (const name of readdirSync(at(prefix), 'latin1').filter((name) => name !== '.git')) {
    const path = prefix + name;
    const stat = lstatSync(at(path));
    if (stat.isDirectory()) Object.assign(files, { [path]: 'folder' }, filesIn(folder, `${path}/`));
    else
      files[path] = stat.isSymbolicLink()
        ? `-> ${readlinkSync(at(path))}`
        : `${stat.mode} ${readFileSync(at(path), 'latin1')}`;
  }
  return files;
}

/** Nine numbered lines, with some replaced. */
export function lines(replaced = {}) {
  return Array.from({ length: 9 }, (_, index) => `${replaced[index + 1] ?? index + 1}\n`).join('');
}
