import { existsSync, lstatSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { namesIn } from '../system/folders.ts';
import { checkoutOf, commonDirOf, gitDirOf, readOrEmpty } from '../workspace/repository.ts';
import type { Stub } from './stubs.ts';

export interface GitFolders {
  checkout: string;
  /** This checkout's own git folder, and the one that it shares with the repository's other worktrees. */
  own: string;
  common: string;
}

/** What tells git which programs to run, or where to read that from. Legate's own notes start with its name. */
const TRUSTED = /^(hooks|config|config\.worktree|commondir|gitdir|legate.*)$/;
/** libgit2, which Cargo and many editors use, takes a bare dot for the current folder. */
const ITSELF = './\n';
const SHARED = ['objects', 'refs', 'logs', 'lfs', 'rr-cache', 'reftable'];

/** A command can write a `.git` that points at any repository, so a git folder counts only if it points back. */
export function gitFoldersOf(cwd: string): GitFolders | undefined {
  const checkout = checkoutOf(cwd);
  if (!checkout) return undefined;
  const dotGit = join(checkout, '.git');
  if (lstatSync(dotGit).isDirectory()) return { checkout, own: dotGit, common: dotGit };
  const own = gitDirOf(checkout);
  const pointsAt = (target: string | undefined, path: string) => !!target && realPathOf(resolve(own, target)) === path;
  if (pointsAt(settingIn(join(own, 'config'), 'worktree'), checkout)) return { checkout, own, common: own };
  const common = realPathOf(commonDirOf(checkout));
  const isLinked =
    dirname(own) === join(common, 'worktrees') && pointsAt(readOrEmpty(join(own, 'gitdir')).trim(), dotGit);
  return isLinked ? { checkout, own, common } : undefined;
}

/** Enough to commit, and nothing that makes git run a program afterwards, outside the sandbox. */
export function gitPathsOf({ checkout, own, common }: GitFolders) {
  const config = join(common, 'config');
  const hooks = settingIn(config, 'hookspath');
  const stubs: Stub[] =
    own === common ? [{ path: join(own, 'hooks') }, { path: join(own, 'commondir'), text: ITSELF }] : [];
  if (settingIn(config, 'worktreeconfig')) stubs.push({ path: join(own, 'config.worktree'), text: '\n' });
  return {
    writable: own === common ? [own] : [own, ...SHARED.map((name) => join(common, name))],
    readOnly: [
      ...trustedIn(own),
      config,
      join(common, 'refs', 'legate'),
      ...(own === join(checkout, '.git') ? [] : [join(checkout, '.git')]),
      ...(hooks ? [resolve(checkout, hooks)] : []),
    ],
    stubs,
  };
}

/** The paths of a git folder that a command must not change, with those of its submodules and worktrees. */
export function trustedIn(gitDir: string): string[] {
  const own = namesIn(gitDir).flatMap((name) => (TRUSTED.test(name) ? join(gitDir, name) : []));
  return [...own, join(gitDir, 'worktrees'), ...gitDirsUnder(join(gitDir, 'modules')).flatMap(trustedIn)];
}

function gitDirsUnder(folder: string): string[] {
  if (!lstatSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  if (existsSync(join(folder, 'HEAD'))) return [folder];
  return namesIn(folder).flatMap((name) => gitDirsUnder(join(folder, name)));
}

function settingIn(config: string, name: string): string | undefined {
  const value = new RegExp(`^[ \\t]*${name}[ \\t]*=(.*)`, 'im').exec(readOrEmpty(config))?.[1];
  return value?.trim().replace(/^"|"$/g, '');
}
