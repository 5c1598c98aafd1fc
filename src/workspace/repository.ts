import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { withLock } from '../core/locks.ts';
import { readRegularFile } from './paths.ts';

/** The root of the git checkout or worktree that holds `cwd`. */
export function checkoutOf(cwd: string): string | undefined {
  for (let folder = realPathOf(cwd); ; folder = dirname(folder)) {
    if (isCheckout(folder)) return folder;
    if (folder === dirname(folder)) return undefined;
  }
}

/** The main repository's folder name, also from a worktree; outside git, the folder's own name. */
export function projectNameOf(cwd: string): string {
  const checkout = checkoutOf(cwd);
  if (checkout === undefined) return basename(resolve(cwd)) || cwd;
  const isLinked = !existsSync(join(checkout, '.git', 'HEAD'));
  if (!isLinked) return basename(checkout);
  const common = commonDirOf(checkout);
  if (common === gitDirOf(checkout)) return basename(checkout);
  const name = basename(common);
  // `.git` and `.bare` sit inside the project's folder; `shop.git` is named for it.
  return name.startsWith('.') ? basename(dirname(common)) : name.replace(/\.git$/, '');
}

export function isCheckout(folder: string): boolean {
  const dotGit = join(folder, '.git');
  return existsSync(dotGit) && (existsSync(join(dotGit, 'HEAD')) || existsSync(join(gitDirOf(folder), 'HEAD')));
}

/** In a worktree or submodule, `.git` is a file that points at the real folder. */
export function gitDirOf(checkout: string): string {
  const dotGit = join(checkout, '.git');
  const target = /^gitdir: (.+)/.exec(readOrEmpty(dotGit))?.[1];
  return realPathOf(target ? resolve(checkout, target) : dotGit);
}

/** The git folder that all of a repository's worktrees share. */
export function commonDirOf(checkout: string): string {
  const gitDir = gitDirOf(checkout);
  return resolve(gitDir, readOrEmpty(join(gitDir, 'commondir')).trim());
}

export function readOrEmpty(path: string): string {
  try {
    return existsSync(path) ? readRegularFile(path).toString() : '';
  } catch {
    return '';
  }
}

/** The same for every folder of one checkout. Outside git, the folder itself. */
export function checkoutKeyOf(cwd: string): string {
  return realPathOf(checkoutOf(cwd) ?? cwd);
}

const sharers = new Set<{ key: string; work: Promise<unknown> }>();

/** Runs writes to one repository and its worktrees one after another, since each takes several git calls. */
export function withRepositoryLock<Result>(checkout: string, work: () => Promise<Result>): Promise<Result> {
  const key = commonDirOf(checkout);
  return withLock('repository', key, async () => {
    await Promise.allSettled([...sharers].filter((sharer) => sharer.key === key).map((sharer) => sharer.work));
    return work();
  });
}

/** For work that writes only to one worktree and its branch. It runs beside other such work, but not beside a merge. */
export async function withSharedRepositoryLock<Result>(checkout: string, work: () => Promise<Result>): Promise<Result> {
  const key = commonDirOf(checkout);
  const sharer = await withLock('repository', key, async () => {
    const own = { key, work: work() };
    sharers.add(own);
    // Also keeps an early failure from counting as unhandled.
    own.work.finally(() => sharers.delete(own)).catch(() => {});
    return own;
  });
  return sharer.work;
}
