import { devNull } from 'node:os';
import { basename, delimiter, dirname, isAbsolute, resolve } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { isInFolder } from './moves.ts';
import { checkoutOf, commonDirOf } from './repository.ts';

/**
 * The environment for a program that Legate itself starts in `root`. A child can write to the project,
 * so its folders, such as `.venv/bin` and `node_modules/.bin`, are taken off PATH.
 */
export function withoutProjectPath(env: Environment, root: string): Environment {
  if (env.PATH === undefined) return env;
  // A home folder that is a checkout holds the user's own programs.
  const folders = projectFolders(root).filter((folder) => !(env.HOME && isInFolder(folder, realPathOf(env.HOME))));
  const isOutside = (path: string) => !folders.some((folder) => isInFolder(folder, path));
  const kept = env.PATH.split(delimiter).filter(
    (entry) => isAbsolute(entry) && isOutside(resolve(entry)) && isOutside(realPathOf(entry)),
  );
  // An empty PATH means the current folder.
  return { ...env, PATH: kept.join(delimiter) || devNull };
}

/** The folder, the checkouts around it, and those that they are worktrees of. */
function projectFolders(root: string): string[] {
  const folders = [realPathOf(root)];
  for (let checkout = checkoutOf(root); checkout !== undefined; checkout = checkoutOf(dirname(checkout))) {
    const common = commonDirOf(checkout);
    folders.push(checkout, basename(common) === '.git' ? dirname(common) : common);
    if (checkout === dirname(checkout)) break;
  }
  return folders;
}
