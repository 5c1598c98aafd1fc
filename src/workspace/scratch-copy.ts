import { existsSync } from 'node:fs';
import { mkdir, readdir, symlink } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { cloneFiles } from './clone-files.ts';
import { isInstalled, linkedDependencies } from './dependencies.ts';
import { bytesOf, type FileList, listFiles } from './file-list.ts';
import { gitFields, repoAt } from './git.ts';
import { followedBy, isInFolder, moverOf } from './moves.ts';
import { type BytePath, isWithin, parentsOf, toText } from './paths.ts';
import { writeImportHook } from './python-hook.ts';
import { earlierMoves, relocateEnvironment } from './relocate.ts';
import { removeFolder } from './remove-folder.ts';
import { isCheckout } from './repository.ts';
import { copyRepository } from './repository-copy.ts';
import { statusOf } from './status.ts';
import { isVenv, outsideVenvs } from './venvs.ts';

interface CopySource {
  root: string;
  env: Environment;
  signal: AbortSignal;
}

/**
 * Runs `work` in a throwaway copy of `source.root` as it stands, ignored files included, which it makes under `folder`.
 * Over the size cap, the largest ignored files and folders are left out. If that is not enough, it throws `limit`.
 */
export async function withScratchCopy<T>(
  source: CopySource,
  folder: string,
  work: (copy: { root: string; env: Environment }) => Promise<T>,
): Promise<T> {
  const [root, holder] = [realPathOf(source.root), realPathOf(folder)];
  if (isInFolder(holder, root)) throw new LegateError('internal', `A copy of ${root} cannot be made in ${folder}.`);
  await removeFolder(holder);
  try {
    await mkdir(holder, { recursive: true, mode: 0o700 });
    const copy = join(holder, basename(root));
    return await work({ root: copy, env: await makeCopy({ ...source, root }, copy) });
  } finally {
    // The next copy, or the next daemon, removes what is left.
    await removeFolder(holder).catch(() => {});
  }
}

/** Gives the environment for the copy. */
async function makeCopy({ root, env: callers, signal }: CopySource, copy: string): Promise<Environment> {
  const earlier = earlierMoves(root);
  const env = earlier.length > 0 ? relocateEnvironment(callers, root, earlier) : callers;
  const repo = isCheckout(root) ? repoAt(root, env) : undefined;
  const move = { from: root, to: copy };
  const [all, tracked, ignored] = await Promise.all([
    listFiles(move, [''], { signal, without: [dirname(copy), dirname(dirname(copy))] }),
    repo ? gitFields(repo, ['ls-files', '-z']) : [],
    repo ? statusOf(repo).then((status) => status.ignored) : [],
  ]);
  const list = withinCap(all, new Set(ignored));
  const links = list.entries.filter(({ kind, path }) => kind === 'link' && isDependencyLink(root, path));
  const linked = linkedDependencies(
    move,
    links.map(({ path }) => path),
  );
  const isPython = list.entries.some(({ path }) => path.endsWith('.py') && !isInstalled(path));
  const outside = [...linked, ...(isPython ? await outsideVenvs(env, move, linked) : [])];
  const moves = followedBy(earlier, [move, ...outside]);
  const options = { mover: moverOf(moves), keepsTimes: true, signal };

  // These go first, and so take the place of the links to them.
  for (const each of outside) await cloneFiles(await listFiles(each, [''], { signal, without: [root] }), options);
  const committed = new Set(tracked);
  // Such as .env, or the Makefiles that CMake wrote, which would build into the source.
  await cloneFiles(list, { ...options, rewrites: (path) => !isInstalled(path) && !isWithin(committed, path) });
  for (const path of list.repositories.slice(0, LIMITS.nestedRepositories + 1).map(toText)) {
    await copyRepository(repoAt(join(root, path), env), join(copy, path), signal);
  }
  if (isPython) await writeImportHook(copy, moves);
  // A worktree's neighbours are other tasks.
  if (earlier.length === 0) await linkNeighbours(root, copy);
  return relocateEnvironment(env, copy, moves);
}

/** So that `../shared` or `../venv`, in a manifest or in the check, leads where it does from the source. */
async function linkNeighbours(root: string, copy: string): Promise<void> {
  const entries = await readdir(dirname(root), { withFileTypes: true }).catch(() => []);
  // Tools look for these above a project by themselves, and could find a way back into the source.
  const folders = entries.filter((entry) => entry.isDirectory() && !/^(\.git|node_modules)$/.test(entry.name));
  for (const { name } of folders.slice(0, LIMITS.searchedFolders)) {
    const [neighbour, link] = [join(dirname(root), name), join(dirname(copy), name)];
    if (!existsSync(link) && !isInFolder(neighbour, copy)) await symlink(neighbour, link, 'junction');
  }
}

function isDependencyLink(root: string, path: BytePath): boolean {
  if (isInstalled(posix.dirname(path))) return false;
  return isInstalled(path) || isVenv(join(root, toText(path)));
}

function withinCap(list: FileList, ignored: Set<BytePath>): FileList {
  let excess = bytesOf(list.entries) - LIMITS.scratchCopyBytes;
  if (excess <= 0) return list;
  const sizes = new Map<BytePath, number>();
  for (const { path, size } of list.entries) {
    const top = [...parentsOf(path), path].find((each) => ignored.has(each));
    if (top !== undefined) sizes.set(top, (sizes.get(top) ?? 0) + size);
  }
  const leftOut = new Set<BytePath>();
  for (const [path, size] of [...sizes].sort(([, a], [, b]) => b - a)) {
    if (excess <= 0 || isInstalled(path) || isVenv(join(list.from, toText(path)))) continue;
    leftOut.add(path);
    excess -= size;
  }
  if (excess > 0) {
    throw new LegateError(
      'limit',
      `${list.from} holds over ${LIMITS.scratchCopyBytes / 2 ** 30} GB of code and dependencies, too much to copy. Have git ignore the large files that no test needs.`,
    );
  }
  return {
    ...list,
    entries: list.entries.filter(({ path }) => !isWithin(leftOut, path)),
    repositories: list.repositories.filter((path) => !isWithin(leftOut, path)),
  };
}
