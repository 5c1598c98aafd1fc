import { chmodSync, mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LegateError, messageOf } from '../core/errors.ts';
import { convertedFiles } from './exact-bytes.ts';
import { fieldsInput, git, type Repo, runGit } from './git.ts';
import { type BytePath, onDisk, parentsOf, statOf } from './paths.ts';
import { ABSENT, EXECUTABLE, isRegularFile, type TreeChange, withIndex } from './trees.ts';

/** Files to rewrite in one repository. */
export interface Rewrite {
  repo: Repo;
  changes: TreeChange[];
  /** The tree that the new entries come from. */
  tree: string;
  /** Whether its blobs are the very bytes to write, rather than git's form of them. */
  isExact: boolean;
}

type Reversal = () => void;

/** The new paths that something unknown to git, such as an ignored file, stands in the way of. */
export function obstaclesTo({ repo: { root }, changes }: Rewrite): BytePath[] {
  const leaving = new Set(changes.filter(({ before }) => before.mode !== ABSENT).map(({ path }) => path));
  const isOccupied = (path: BytePath): boolean => {
    const stat = statOf(root, path);
    if (!stat?.isDirectory()) return stat !== undefined && !leaving.has(path);
    return readdirSync(onDisk(root, path), 'latin1').some((name) => isOccupied(`${path}/${name}`));
  };
  return changes.flatMap(({ path, after }) => {
    if (after.mode === ABSENT) return [];
    const blocker = parentsOf(path).find((parent) => !statOf(root, parent)?.isDirectory()) ?? path;
    return isOccupied(blocker) ? blocker : [];
  });
}

/**
 * Writes all the files or none: they are made in a folder beside them, then swapped in by renames.
 * If `conclude` fails, they are swapped back too. Folders left empty go, but for `keptFolder`.
 */
export async function applyRewrites(
  rewrites: Rewrite[],
  { conclude, keptFolder }: { conclude?: () => Promise<void>; keptFolder?: string } = {},
): Promise<void> {
  const staged = new Map<Rewrite, string>();
  const reversals: Reversal[] = [];
  try {
    for (const rewrite of rewrites.filter(({ changes }) => changes.length > 0)) {
      const folder = await mkdtemp(join(rewrite.repo.root, '.legate-'));
      staged.set(rewrite, folder);
      await stage(rewrite, folder);
    }
    for (const [rewrite, folder] of staged) swapIn(rewrite, folder, reversals);
    await conclude?.();
  } catch (error) {
    // Should this fail as well, the staging folders stay: they hold the old files.
    for (const reverse of reversals.reverse()) reverse();
    await removeAll(staged.values());
    throw new LegateError('unavailable', `The files could not be written, so none was changed: ${messageOf(error)}`);
  }
  await removeAll(staged.values());
  for (const rewrite of rewrites) removeEmptiedFolders(rewrite, keptFolder);
}

async function stage({ repo, changes, tree, isExact }: Rewrite, folder: string): Promise<void> {
  await writeFile(join(folder, '.gitignore'), '*\n');
  const entries = changes.map(({ after }) => after).filter(({ mode }) => mode !== ABSENT);
  const target = join(folder, 'new');
  await withIndex(repo, async (scratch) => {
    await git(scratch, ['read-tree', tree]);
    const paths = fieldsInput(entries.map(({ path }) => path));
    await git(scratch, ['checkout-index', `--prefix=${target}/`, '-z', '--stdin'], paths);
    for (const { path, id } of isExact ? await convertedFiles(scratch, target, entries) : []) {
      await writeFile(onDisk(target, path), (await runGit(repo, ['cat-file', 'blob', id])).stdout);
    }
  });

  // Git knows only the executable bit, and a private file must stay private.
  for (const { path, before, after } of changes) {
    const present = isRegularFile(before) && isRegularFile(after) ? statOf(repo.root, path) : undefined;
    if (!present?.isFile()) continue;
    const mode = present.mode & 0o777;
    const toggled = after.mode === EXECUTABLE ? mode | ((mode & 0o444) >> 2) : mode & 0o666;
    chmodSync(onDisk(target, path), before.mode === after.mode ? mode : toggled);
  }
}

/** Synchronous, so that nothing else in this process sees it half done. */
function swapIn({ repo: { root }, changes }: Rewrite, folder: string, reversals: Reversal[]): void {
  const move = (from: Buffer, to: Buffer) => {
    renameSync(from, to);
    reversals.push(() => renameSync(to, from));
  };
  const setAside = (path: BytePath) => {
    if (statOf(root, path)) move(onDisk(root, path), onDisk(folder, `old-${reversals.length}`));
  };
  for (const { path, after } of changes) if (after.mode === ABSENT) setAside(path);
  for (const { path, after } of changes) {
    if (after.mode === ABSENT) continue;
    for (const parent of parentsOf(path).filter((parent) => !statOf(root, parent))) {
      mkdirSync(onDisk(root, parent));
      reversals.push(() => rmdirSync(onDisk(root, parent)));
    }
    setAside(path);
    move(onDisk(folder, `new/${path}`), onDisk(root, path));
  }
}

function removeEmptiedFolders({ repo: { root }, changes }: Rewrite, keptFolder: string | undefined): void {
  const parents = new Set(changes.flatMap(({ path, after }) => (after.mode === ABSENT ? parentsOf(path) : [])));
  for (const parent of [...parents].sort().reverse()) {
    const folder = onDisk(root, parent);
    try {
      if (join(folder.toString()) !== keptFolder) rmdirSync(folder);
    } catch {
      // It still holds something.
    }
  }
}

async function removeAll(folders: Iterable<string>): Promise<void> {
  for (const folder of folders) await rm(folder, { recursive: true, force: true });
}
