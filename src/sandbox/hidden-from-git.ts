import { chmodSync, chownSync, existsSync, lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { git, repoAt } from '../workspace/git.ts';
import { digestOf } from '../workspace/manifest.ts';
import { isInFolder } from '../workspace/moves.ts';
import { readOrEmpty } from '../workspace/repository.ts';
import type { GitFolders } from './git-paths.ts';

const NOBODY = 65534;

/**
 * What keeps git from committing the sandbox's view of the repository's hidden paths. It would take the files of an
 * emptied folder for deleted, and it refuses the device that covers a file. Gives what to mount over which path.
 */
export async function coversForGit(
  hidden: string[],
  { checkout, common }: GitFolders,
  folder: string,
  env: Environment,
): Promise<{ path: string; copy: string }[]> {
  const paths = hidden.filter((path) => path !== checkout && isInFolder(checkout, path));
  if (paths.length === 0) return [];
  const names = paths.map((path) => relative(checkout, path));
  const folders = names.filter((name) => lstatSync(join(checkout, name), { throwIfNoEntry: false })?.isDirectory());
  const tracked = await withTrackedFiles(folders, checkout, env);
  const covers = tracked.map((name) => ({ path: join(checkout, name), copy: shutFolder(folder) }));
  const exclude = join(common, 'info', 'exclude');
  if (!existsSync(exclude) || folders.length === names.length) return covers;
  const text = [readOrEmpty(exclude), ...names.map((name) => `/${name.replace(/[\\[*? ]/g, '\\$&')}`), ''].join('\n');
  const copy = join(folder, `exclude-${digestOf(text)}`);
  if (!existsSync(copy)) writeFileSync(copy, text);
  return [...covers, { path: exclude, copy }];
}

async function withTrackedFiles(folders: string[], checkout: string, env: Environment): Promise<string[]> {
  if (folders.length === 0) return [];
  try {
    const listed = await git(repoAt(checkout, env), [
      'ls-files',
      '-z',
      '--',
      ...folders.map((name) => `:(literal)${name}`),
    ]);
    return folders.filter((name) => `\0${listed}`.includes(`\0${name}/`));
  } catch {
    return folders;
  }
}

/** It lists as empty, and asking for a file in it is an error, on which git leaves that file as it is. */
function shutFolder(parent: string): string {
  const path = join(parent, 'shut');
  if (existsSync(path)) return path;
  mkdirSync(path);
  chmodSync(path, 0o444);
  try {
    // In the sandbox, root overrides the mode of its own files only.
    chownSync(path, NOBODY, NOBODY);
  } catch {}
  return path;
}
