import type { Stats } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { codeOf } from '../core/errors.ts';
import type { Move } from './moves.ts';
import { type BytePath, onDisk, toText } from './paths.ts';
import { commonDirOf, gitDirOf, isCheckout } from './repository.ts';

export interface Listed extends Pick<Stats, 'mode' | 'size' | 'mtimeMs'> {
  path: BytePath;
  kind: 'folder' | 'file' | 'link';
}

/** What to copy from one folder to another. A folder comes before what it holds. */
export interface FileList extends Move {
  entries: Listed[];
  /** Folders with a `.git`, which is not among the entries. */
  repositories: BytePath[];
}

interface ListOptions {
  signal?: AbortSignal;
  /** Absolute folders to leave out. */
  without?: string[];
  /** Folders are listed without what they hold. */
  isShallow?: boolean;
}

/** Enough to keep Node's four I/O threads busy, and few enough that the daemon's other reads do not queue. */
const AT_ONCE = 8;

/** All that lies at or under these paths, less sockets, pipes, other worktrees and caches that a copy would make stale. */
export async function listFiles(
  move: Move,
  paths: BytePath[],
  { signal, without = [], isShallow }: ListOptions,
): Promise<FileList> {
  const list: FileList = { from: move.from, to: move.to, entries: [], repositories: [] };
  const named = new Set(paths);

  async function visit(path: BytePath, next: BytePath[]): Promise<void> {
    const stats = await lstat(onDisk(move.from, path)).catch(unlessOutOfReach);
    const kind = stats && kindOf(stats);
    if (!stats || !kind) return;
    if (kind === 'folder' && !isShallow) {
      const names = (await readdir(onDisk(move.from, path), 'latin1').catch(unlessOutOfReach)) ?? [];
      const folder = path ? `${move.from}/${toText(path)}` : move.from;
      if (!named.has(path) && (without.includes(folder) || isRebuilt(path, names))) return;
      if (names.includes('.git') && isCheckout(folder)) {
        if (path && commonDirOf(folder) !== gitDirOf(folder)) return;
        list.repositories.push(path);
      }
      for (const name of names) if (name !== '.git') next.push(path ? `${path}/${name}` : name);
    }
    list.entries.push({ path, kind, mode: stats.mode, size: stats.size, mtimeMs: stats.mtimeMs });
  }

  for (let level = [...named]; level.length > 0; ) {
    const next: BytePath[] = [];
    await forEachAtOnce(level, (path) => visit(path, next), signal);
    level = next.filter((path) => !named.has(path));
  }
  return list;
}

export function bytesOf(entries: Listed[]): number {
  return entries.reduce((sum, { size }) => sum + size, 0);
}

/** After a failure it waits for the calls under way, so that nothing writes to a folder that is being removed. */
export async function forEachAtOnce<T>(items: T[], work: (item: T) => Promise<void>, signal?: AbortSignal) {
  const queue = items.values();
  const failures: unknown[] = [];
  const drain = async () => {
    for (const item of queue) {
      if (failures.length > 0 || signal?.aborted) return;
      await work(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, drain));
  signal?.throwIfAborted();
  if (failures.length > 0) throw failures[0];
}

/** The source is in use, so files come and go. One that the user cannot read is no use to a check either. */
export function unlessOutOfReach(error: unknown): undefined {
  if (!['ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP'].includes(codeOf(error) ?? '')) throw error;
}

function kindOf(stats: Stats): Listed['kind'] | undefined {
  if (stats.isSymbolicLink()) return 'link';
  if (stats.isDirectory()) return 'folder';
  return stats.isFile() ? 'file' : undefined;
}

/** Bytecode and cargo's output hold the paths and times of the source's files. */
function isRebuilt(path: BytePath, names: string[]): boolean {
  if (/(^|\/)(__pycache__|\.(pytest|mypy|ruff)_cache)$/.test(path)) return true;
  return names.includes('.rustc_info.json') || (/(^|\/)target$/.test(path) && names.includes('CACHEDIR.TAG'));
}
