import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { Capture, GitSnapshot, Layer } from '../core/workspace.ts';
import { innerRepo } from './capture.ts';
import { type Repo, repoAt } from './git.ts';
import { isAmong, largeAmong } from './large-files.ts';
import type { PathChange } from './manifest.ts';
import { type BytePath, isWithin, nameFiles, statOf } from './paths.ts';
import { isCheckout } from './repository.ts';
import { ABSENT, addFiles, diffTrees, editTree, type TreeChange, type TreeEntry, touchesSubmodule } from './trees.ts';
import { unseenIn } from './unseen.ts';

/** One repository at two moments. */
export interface LayerPair<State extends Capture = Layer> {
  repo: Repo;
  from: State;
  to: State;
}

/** The repositories that are in both snapshots, and whose objects are still on disk. */
export function layerPairsOf(env: Environment, from: GitSnapshot, to: GitSnapshot): LayerPair[] {
  // A removed worktree leaves its objects in the git folder.
  const outer = repoAt(isCheckout(from.root) ? from.root : from.commonDir, env);
  const nested = from.nested.flatMap((layer) => {
    const later = to.nested.find(({ prefix }) => prefix === layer.prefix);
    const repo = innerRepo(outer, layer.prefix.slice(0, -1));
    return later && isCheckout(repo.root) ? { repo, from: layer, to: later } : [];
  });
  return [{ repo: outer, from: from.outer, to: to.outer }, ...nested];
}

/** How the bytes on disk differ between two captures, large files included. */
export async function exactChanges({ repo, from, to }: LayerPair<Capture>): Promise<TreeChange[]> {
  const changes = new Map((await diffTrees(repo, from.exact, to.exact)).map((change) => [change.path, change]));
  const overlay = (side: 'before' | 'after', { large = [] }: Capture) => {
    for (const file of large) {
      const { path } = file;
      const none = absent(path, from.exact);
      changes.set(path, { path, before: none, after: none, ...changes.get(path), [side]: { ...file, isLarge: true } });
    }
  };
  overlay('before', from);
  overlay('after', to);
  return [...changes.values()].filter(({ before, after }) => before.mode !== after.mode || before.id !== after.id);
}

/** The pair's changes to the bytes on disk, less files that only came into or went out of git's sight. */
export async function realChanges(pair: LayerPair<Capture>): Promise<TreeChange[]> {
  return inSight(pair, await exactChanges(pair));
}

/** The same from the tree `older` to the pair's end, in the form that git commits. No large file is among them. */
export async function storedChanges(pair: LayerPair<Capture>, older: string): Promise<TreeChange[]> {
  const large = new Set([pair.from, pair.to].flatMap((side) => side.large ?? []).map(({ path }) => path));
  const changes = await diffTrees(pair.repo, older, pair.to.tree);
  return inSight(
    pair,
    changes.filter(({ path }) => !large.has(path)),
  );
}

/** The pair's real changes that have a large file on either side. */
export async function largeChanges(pair: LayerPair<Capture>): Promise<TreeChange[]> {
  const changes = pair.from.large || pair.to.large ? await realChanges(pair) : [];
  return changes.filter(({ before, after }) => before.isLarge || after.isLarge);
}

/** `older` with the pair's real changes up to its end, as a tree to commit. Large files are stored only now. */
export async function withRealChanges(pair: LayerPair<Capture>, older: string): Promise<string> {
  const { repo } = pair;
  const tree = await editTree(repo, older, await storedChanges(pair, older));
  const written = (await largeChanges(pair)).filter(({ after }) => after.mode !== ABSENT);
  if (written.length === 0) return tree;
  const paths = written.map(({ path }) => path);
  const now = await largeAmong(repo, paths);
  // What such a file held before the task, or has been given since, is someone else's work.
  const mixed = written.filter(({ before, after }) => before.isLarge || !isAmong(now, after)).map(({ path }) => path);
  if (mixed.length === 0) return addFiles(repo, tree, paths);
  throw new LegateError(
    'wrong_state',
    `Nothing was committed: the task's changes cannot be separated from other work in the large file ${nameFiles(mixed)}. They are in the files; commit them by hand.`,
  );
}

/** Git takes an id of the right length even for an entry that is to go. */
export function absent(path: BytePath, anyId: string): TreeEntry {
  return { path, mode: ABSENT, id: '0'.repeat(anyId.length) };
}

async function inSight({ repo, from, to }: LayerPair<Capture>, changes: TreeChange[]): Promise<TreeChange[]> {
  if (changes.length === 0) return [];
  const [unseenBefore, unseenAfter] = await Promise.all([unseenIn(repo, from), unseenIn(repo, to)]);
  return changes.filter((change) => {
    const { path, before, after } = change;
    if (before.mode === ABSENT) return !isWithin(unseenBefore, path);
    if (after.mode !== ABSENT || touchesSubmodule(change) || !isWithin(unseenAfter, path)) return true;
    // It is ignored now, so only the disk can tell whether it was deleted as well.
    return isCheckout(repo.root) && (statOf(repo.root, path)?.isDirectory() ?? true);
  });
}

export function describeChange({ path, before, after }: TreeChange, prefix = ''): PathChange {
  if (before.mode === ABSENT) return { path: prefix + path, change: 'added' };
  return { path: prefix + path, change: after.mode === ABSENT ? 'deleted' : 'modified' };
}
