import { LegateError } from '../core/errors.ts';
import type { Conflict, Piece } from '../core/landing.ts';
import { refuseUnfiltered } from './filters.ts';
import { git, gitFields, type Repo } from './git.ts';
import { isAncestor, LEGATE_IDENTITY, makeCommit } from './history.ts';
import { type BytePath, isWithin, nameFiles, toText } from './paths.ts';
import { mergeTrees, type Sides } from './three-way.ts';
import { diffTrees, editTree, treeOf } from './trees.ts';

// Merges that make commits, and touch no branch and no file.

type Joined = { commit: string } | { conflict: Conflict; parents: string[] };

/** The sides are labelled with commit ids, so no file of a project has such a line by chance. */
const MARKER = '^(<{7,}|>{7,}) [0-9a-f]{40}';
/** Where a folder stands in a file's way, git leaves the file as `path~commit`. */
const SET_ASIDE = /~[0-9a-f]{40,}$/;

/** Adds the piece's changes to `onto`. Its commits come along only if they bring nothing else. */
export async function joinPiece(repo: Repo, onto: string, piece: Piece, message: string): Promise<Joined> {
  const { base, tip } = piece;
  if (await isAncestor(repo, tip, onto)) return { commit: onto };
  const follows = await isAncestor(repo, base, onto);
  const fork = follows ? await mergeBase(repo, onto, tip) : base;
  const keepsCommits = follows && !piece.isSquashed;
  if (keepsCommits && fork === onto) return { commit: tip };

  const [forkTree, ours, theirs] = await Promise.all([treeOf(repo, fork), treeOf(repo, onto), treeOf(repo, tip)]);
  let sides = { base: forkTree, ours, theirs };
  await refuseUnfiltered(repo, forkTree, theirs);
  let merged = await mergeTrees(repo, sides);
  if ('conflicts' in merged && !follows) {
    sides = await withoutEarlierWork(repo, sides, await mergeBase(repo, onto, base));
    merged = await mergeTrees(repo, sides);
  }
  const parents = keepsCommits ? [onto, tip] : [onto];
  if ('tree' in merged)
    return { commit: merged.tree === ours ? onto : await makeCommit(repo, { tree: merged.tree, parents, message }) };

  const { conflicts, marked } = merged;
  const start = await scratchCommit(repo, await withVersionsOf(repo, marked, ours, conflicts), onto);
  const conflict = { paths: conflicts.map(toText), ours: start, theirs: sides.theirs };
  return { conflict: { ...conflict, marked: await scratchCommit(repo, marked, start) }, parents };
}

/** The files in which a conflict still shows, among those that differ from `since`. */
export async function unresolvedIn(repo: Repo, tree: string, since: string): Promise<string[]> {
  const changed = (await diffTrees(repo, since, tree)).map(({ path }) => path);
  const search = ['diff-tree', '-r', '-z', '--name-only', '--diff-filter=d', `-G${MARKER}`, since, tree, '--'];
  const marked = new Set(await gitFields(repo, search));
  return changed.filter((path) => marked.has(path) || SET_ASIDE.test(path)).map(toText);
}

export async function parentsOf(repo: Repo, commit: string): Promise<string[]> {
  return (await git(repo, ['rev-parse', `${commit}^@`])).split('\n').filter(Boolean);
}

/** The commits after `from` up to `to`, newest first. */
export async function commitsBetween(repo: Repo, from: string, to: string, limit: number) {
  const args = ['rev-list', '--first-parent', `--max-count=${limit}`, '--format=%s', to, `^${from}`, '--'];
  const listing = await git(repo, args);
  return [...listing.matchAll(/^commit (\w+)\n(.*)/gm)].map(([, id = '', subject = '']) => ({ id, subject }));
}

/** One that never reaches a branch of the user's. */
export function scratchCommit(repo: Repo, tree: string, parent: string): Promise<string> {
  return makeCommit(repo, { tree, parents: [parent], message: 'Merge in progress' }, LEGATE_IDENTITY);
}

/**
 * A piece can start from work that its target lacks, such as the user's uncommitted edits.
 * Conflict markers would hand that work to a child, and so commit it.
 */
async function withoutEarlierWork(repo: Repo, sides: Sides, fork: string | undefined): Promise<Sides> {
  const shared = await treeOf(repo, fork);
  const added = await mergeTrees(repo, { base: shared, ours: sides.ours, theirs: sides.base });
  if ('tree' in added && added.tree === sides.ours) return sides;
  const own = await mergeTrees(repo, { ...sides, ours: shared });
  if ('tree' in own) return { base: shared, ours: sides.ours, theirs: own.tree };
  throw new LegateError(
    'wrong_state',
    `The changes to ${nameFiles(own.conflicts) || 'a moved folder'} build on work that was uncommitted when the task began, or that the branch no longer has. Commit that work and try again, or use "merge", which leaves both uncommitted.`,
  );
}

async function withVersionsOf(repo: Repo, tree: string, source: string, paths: BytePath[]): Promise<string> {
  const wanted = new Set(paths);
  const changes = await diffTrees(repo, tree, source);
  return editTree(
    repo,
    tree,
    changes.filter(({ path }) => isWithin(wanted, path.replace(SET_ASIDE, ''))),
  );
}

async function mergeBase(repo: Repo, one: string, other: string): Promise<string | undefined> {
  return (await git(repo, ['merge-base', one, other], { accept: [1] })) || undefined;
}
