import { posix } from 'node:path';
import type { PolicyContext } from '../context.ts';
import { fits, isLiteral } from '../marks.ts';
import { protectMatcher } from '../protect.ts';
import { type Disk, fitsName, toPosix } from './disk.ts';

/** The folders that matter. A list holds a folder's spellings: as given, and with links followed. */
export interface Places {
  root: string;
  workspace: string[];
  home: string[];
  legate: string[];
  isLegateWorktree: boolean;
  protect: string[];
  isProtected(relativePath: string): boolean;
}

export function placesOf(context: PolicyContext, disk: Disk): Places {
  const tidy = (path: string) => posix.resolve('/', toPosix(path));
  const spellings = (path: string) => [...new Set([tidy(path), disk.follow(tidy(path)) ?? tidy(path)])];
  const work = `${tidy(context.legateHome)}-work`;
  // Where the socket lies when the home's path is too long for one.
  const sockets = `/tmp/legate-${process.getuid?.()}`;
  const root = tidy(context.workspace);
  return {
    root,
    workspace: spellings(root),
    home: spellings(context.home),
    legate: [context.legateHome, work, sockets, posix.join(tidy(context.home), '.legate')].flatMap(spellings),
    isLegateWorktree: Boolean(relativeTo(spellings(`${work}/worktrees`), root)),
    protect: context.protect,
    isProtected: protectMatcher(context.protect),
  };
}

/** The path from the first of these folders that holds it; empty for the folder itself. */
export function relativeTo(folders: string[], path: string): string | undefined {
  for (const folder of folders) {
    if (path === folder) return '';
    const prefix = folder === '/' ? folder : `${folder}/`;
    if (path.startsWith(prefix)) return path.slice(prefix.length);
  }
  return undefined;
}

/** Whether a path or pattern may lie in Legate's state. Case is ignored, as some file systems do. */
export function isLegateState(places: Places, path: string): boolean {
  if (places.isLegateWorktree && relativeTo(places.workspace, path) !== undefined) return false;
  const lower = path.toLowerCase();
  if (isLiteral(path)) return places.legate.some((folder) => `${lower}/`.startsWith(`${folder.toLowerCase()}/`));
  const segments = lower.split('/');
  return places.legate.some((folder) => {
    const names = folder.toLowerCase().split('/');
    // A pattern that fits every name, like `/*/*`, is not aimed at Legate.
    const isAimed = !fits(segments[names.length - 1] ?? '', 'x');
    return isAimed && names.every((name, index) => fitsName(segments[index] ?? '/', name));
  });
}

export function holdsLegateState(places: Places, path: string): boolean {
  return places.legate.some((folder) => relativeTo([path], folder) !== undefined);
}
