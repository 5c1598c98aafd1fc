import { posix } from 'node:path';
import type { PolicyContext } from '../context.ts';
import { foldCase } from '../fold-case.ts';
import { fits, isLiteral, UNKNOWN } from '../marks.ts';
import { protectMatcher } from '../protect.ts';
import { type Disk, fitsName, toPosix } from './disk.ts';

/** The folders that matter. A list holds a folder's spellings: as given, and with links followed. */
export interface KnownFolders {
  root: string;
  workspace: string[];
  home: string[];
  legate: string[];
  /** The worktree of Legate's that holds the workspace. Empty for any other workspace. */
  worktree: string[];
  checkout?: string;
  /** What the sandbox's settings open. */
  writable: string[];
  readable: string[];
  protect: string[];
  isProtected(relativePath: string): boolean;
}

export function knownFoldersOf(context: PolicyContext, disk: Disk): KnownFolders {
  const tidy = (path: string) => posix.resolve('/', toPosix(path));
  const spellings = (path: string) => [...new Set([tidy(path), disk.follow(tidy(path)) ?? tidy(path)])];
  const work = `${tidy(context.legateHome)}-work`;
  // Where the socket lies when the home's path is too long for one.
  const sockets = `/tmp/legate-${process.getuid?.()}`;
  const root = tidy(context.workspace);
  const worktrees = spellings(`${work}/worktrees`);
  const [name] = spellings(root).flatMap((each) => relativeTo(worktrees, each)?.split('/')[0] || []);
  return {
    root,
    workspace: spellings(root),
    home: spellings(context.home),
    legate: [context.legateHome, work, sockets, posix.join(tidy(context.home), '.legate')].flatMap(spellings),
    worktree: name ? worktrees.map((folder) => `${folder}/${name}`) : [],
    checkout: context.checkout && tidy(context.checkout),
    writable: context.sandbox?.writable.flatMap(spellings) ?? [],
    readable: context.sandbox?.readable.flatMap(spellings) ?? [],
    protect: context.protect,
    isProtected: protectMatcher(context.protect),
  };
}

/** The path from the first of these folders that holds it; empty for the folder itself. */
export function relativeTo(roots: string[], path: string): string | undefined {
  for (const folder of roots) {
    if (path === folder) return '';
    const prefix = folder === '/' ? folder : `${folder}/`;
    if (path.startsWith(prefix)) return path.slice(prefix.length);
  }
  return undefined;
}

/** The same, where the folder may be spelled in any way that a Mac takes for it. */
export function relativeToAnyCase(roots: string[], path: string): string | undefined {
  const folded = foldCase(path);
  const folder = roots.find((root) => relativeTo([foldCase(root)], folded) !== undefined);
  if (folder === undefined) return undefined;
  const depth = folder === '/' ? 1 : folder.split('/').length;
  return path.split('/').slice(depth).join('/');
}

/** Whether a path or pattern may lie in Legate's state. Case is ignored, as some file systems do. */
export function isLegateState(folders: KnownFolders, path: string): boolean {
  if (isInOwnWorktree(folders, path)) return false;
  const lower = foldCase(path);
  if (isLiteral(path)) return folders.legate.some((folder) => `${lower}/`.startsWith(`${foldCase(folder)}/`));
  const segments = lower.split('/');
  return folders.legate.some((folder) => {
    const names = foldCase(folder).split('/');
    // A pattern that fits every name, like `/*/*`, is not aimed at Legate.
    const isAimed = !fits(segments[names.length - 1] ?? '', 'x');
    return isAimed && names.every((name, index) => fitsName(segments[index] ?? '/', name));
  });
}

/** The same for a path of which a part is not known until the command runs. */
export function namesLegateState(folders: KnownFolders, path: string): boolean {
  const [known = ''] = path.split(UNKNOWN);
  const folder = known.slice(0, known.lastIndexOf('/') + 1);
  const isOwn = folder !== '' && [folder, path].every((each) => isInOwnWorktree(folders, posix.resolve(each)));
  // The worktree's own path names Legate's folder, so only what follows it counts.
  const named = isOwn ? (relativeTo(folders.worktree, path) ?? path.slice(folder.length)) : path;
  return /(^|\/)\.legate(-work)?(\/|$)/.test(foldCase(named));
}

/** A path outside the workspace but in its worktree, as it would be spelled in the checkout. */
export function asCheckoutPath({ checkout, workspace, worktree }: KnownFolders, path: string): string | undefined {
  const relative = relativeTo(workspace, path) === undefined ? relativeTo(worktree, path) : undefined;
  return checkout === undefined || relative === undefined ? undefined : posix.join(checkout, relative);
}

/** The copy of a venv from outside the checkout lies beside the worktree, and counts with it. */
function isInOwnWorktree({ worktree }: KnownFolders, path: string): boolean {
  const beside = relativeTo(
    worktree.map((folder) => `${folder}.deps`),
    path,
  );
  return relativeTo(worktree, path) !== undefined || /^venv-\w+\//.test(beside ?? '');
}

export function holdsLegateState(folders: KnownFolders, path: string): boolean {
  return folders.legate.some((folder) => relativeToAnyCase([path], folder) !== undefined);
}
