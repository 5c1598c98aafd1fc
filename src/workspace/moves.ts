import { existsSync, readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { realPathOf } from '../config/home.ts';

/** A folder, and the copy that takes its place. Both are absolute. */
export interface Move {
  from: string;
  to: string;
}

const MOVES_FILE = 'moves.json';
const movesSchema = z.array(z.object({ from: z.string(), to: z.string() }));

const NAME_CHARACTER = String.raw`[\p{L}\p{N}_~@+%-]`;
/** Not in the middle of a longer path. An option such as `-I`, an escape or a colour code may come right before. */
const START = String.raw`(?:(?<!${NAME_CHARACTER}|[.})])|(?<=(?:^|[\s"'=])-[A-Za-z]|\\[nt]|\[[\d;]*m))`;
const END = String.raw`(?!\.*${NAME_CHARACTER})`;
const ABSOLUTE_PATH = new RegExp(String.raw`${START}(?:/[^\s/'"\x60:;,()]+)+`, 'gu');

/** Beside a worktree or a scratch copy: what it needs that is no part of the project, such as an outside venv. */
export function sideFolderOf(root: string): string {
  return `${root}.deps`;
}

export function isInFolder(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** Rewrites paths and texts. It remembers where links lead, so make one for many files. */
export function moverOf(moves: Move[]) {
  const targets = targetsOf(moves);
  const throughLinks = new Map<string, string | undefined>();
  const replace = replacerOf([...moves, ...moves.map(asUrls).filter(({ from }) => !targets.has(from))]);

  function lookUp(path: string): string | undefined {
    if (!throughLinks.has(path)) {
      const real = realPathOf(path);
      throughLinks.set(path, real === path ? undefined : exactly(real));
    }
    return throughLinks.get(path);
  }

  function exactly(path: string): string | undefined {
    for (const [from, to] of targets) if (isInFolder(from, path)) return to + path.slice(from.length);
    return undefined;
  }

  function aliased(path: string): string | undefined {
    const above = dirname(path);
    if (above === path) return undefined;
    const moved = aliased(above);
    return moved === undefined ? lookUp(path) : moved + path.slice(above.length);
  }

  const path = (absolute: string) => exactly(absolute) ?? aliased(absolute) ?? absolute;
  return { path, text: (text: string) => replace(text).replace(ABSOLUTE_PATH, path) };
}

export type Mover = ReturnType<typeof moverOf>;

/** Replaces whole paths by their spelling alone, in one pass. */
export function replacerOf(moves: Move[]): (text: string) => string {
  const targets = targetsOf(moves);
  const folders = [...targets.keys()].map((folder) => folder.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  // The lookahead comes first since it is the cheaper test.
  const pattern = new RegExp(`(?=${folders.join('|')})${START}(?:${folders.join('|')})${END}`, 'gu');
  return (text) => text.replace(pattern, (folder) => targets.get(folder) ?? folder);
}

/** The moves that made this copy, if it has any beyond that of its root. */
export function readMoves(root: string): Move[] {
  const file = join(sideFolderOf(root), MOVES_FILE);
  return existsSync(file) ? movesSchema.parse(JSON.parse(readFileSync(file, 'utf8'))) : [];
}

export async function writeMoves(root: string, moves: Move[]): Promise<void> {
  await mkdir(sideFolderOf(root), { recursive: true });
  await writeFile(join(sideFolderOf(root), MOVES_FILE), JSON.stringify(moves));
}

/** For a copy of a copy: what stood for the first source now stands for it in the second copy. */
export function followedBy(earlier: Move[], moves: Move[]): Move[] {
  const { path } = moverOf(moves);
  return [...earlier.map(({ from, to }) => ({ from, to: path(to) })), ...moves];
}

/** Longest first. A copy stays where it is, even if it lies inside its source. */
function targetsOf(moves: Move[]): Map<string, string> {
  const pairs = [...moves.map(({ to }) => [to, to] as const), ...moves.map(({ from, to }) => [from, to] as const)];
  return new Map(pairs.sort(([a], [b]) => b.length - a.length));
}

function asUrls({ from, to }: Move): Move {
  return { from: pathToFileURL(from).pathname, to: pathToFileURL(to).pathname };
}
