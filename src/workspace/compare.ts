import type { Environment } from '../core/environment.ts';
import type { Capture, GitSnapshot, Layer } from '../core/workspace.ts';
import { innerRepo, unseenIn } from './capture.ts';
import { type Repo, repoAt } from './git.ts';
import type { PathChange } from './manifest.ts';
import { isWithin, statOf } from './paths.ts';
import { isCheckout } from './repository.ts';
import { ABSENT, diffTrees, editTree, type TreeChange, touchesSubmodule } from './trees.ts';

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

/** Differences between two trees of a pair, less files that only came into or went out of git's sight. */
export async function realChanges(
  { repo, from, to }: LayerPair<Capture>,
  older: string,
  newer: string,
): Promise<TreeChange[]> {
  const changes = await diffTrees(repo, older, newer);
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

/** `older` with the pair's real changes up to its end, in the form that git commits. */
export async function withRealChanges(pair: LayerPair<Capture>, older: string): Promise<string> {
  const changes = await realChanges(pair, older, pair.to.tree);
  return editTree(pair.repo, older, changes);
}

export function describeChange({ path, before, after }: TreeChange, prefix = ''): PathChange {
  if (before.mode === ABSENT) return { path: prefix + path, change: 'added' };
  return { path: prefix + path, change: after.mode === ABSENT ? 'deleted' : 'modified' };
}
