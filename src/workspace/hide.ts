import type { Environment } from '../core/environment.ts';
import type { GitSnapshot, Layer } from '../core/workspace.ts';
import { toBytePath, toText } from './paths.ts';
import { ABSENT, editTree, entriesIn } from './trees.ts';
import { storeUnseen, unseenIn } from './unseen.ts';
import { layersFor } from './versions.ts';

export interface Hiding {
  hide: string[];
  /** Hidden earlier, and to count again. */
  show: string[];
}

/** The layers of a baseline, with files taken out of sight as if git had ignored them. */
export async function hideInLayers(env: Environment, snapshot: GitSnapshot, { hide, show }: Hiding) {
  const shown = new Set(show.map(toBytePath));
  const changed = new Map<Layer, Layer>();
  for (const { layer, repo, own } of layersFor(snapshot, [...hide, ...show], env)) {
    const hidden = own.filter((path) => !shown.has(layer.prefix + path));
    const unseen = [...(await unseenIn(repo, layer))].filter((path) => !shown.has(layer.prefix + path));
    const removals = (await entriesIn(repo, layer.tree, hidden)).map((entry) => ({
      after: { ...entry, mode: ABSENT },
    }));
    const tree = await editTree(repo, layer.tree, removals);
    changed.set(layer, {
      ...layer,
      tree,
      exact: layer.exact === layer.tree ? tree : await editTree(repo, layer.exact, removals),
      large: layer.large?.filter(({ path }) => !hidden.includes(path)),
      unseen: await storeUnseen(repo, [...new Set([...unseen, ...hidden])]),
    });
  }
  const now = (layer: Layer) => changed.get(layer) ?? layer;
  return { outer: now(snapshot.outer), nested: snapshot.nested.map(now) };
}

/** Those of the paths that were in git's index. */
export async function trackedIn(env: Environment, snapshot: GitSnapshot, paths: string[]): Promise<string[]> {
  const tracked: string[] = [];
  for (const { layer, repo, own } of layersFor(snapshot, paths, env)) {
    const entries = await entriesIn(repo, layer.staged ?? layer.tree, own);
    tracked.push(...entries.map(({ path }) => toText(layer.prefix + path)));
  }
  return tracked;
}
