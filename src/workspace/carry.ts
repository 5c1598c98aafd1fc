import type { Environment } from '../core/environment.ts';
import type { GitSnapshot, Layer } from '../core/workspace.ts';
import { absent, type LayerPair, largeChanges, layerPairsOf, realChanges, storedChanges } from './compare.ts';
import { diffTrees, editTree, type TreeChange } from './trees.ts';
import { storeUnseen, unseenIn } from './unseen.ts';

/** The layers of `before`, with what changed between `from` and `to` put in. */
export async function carryLayers(
  env: Environment,
  before: GitSnapshot,
  { from, to }: { from: GitSnapshot; to: GitSnapshot },
): Promise<{ outer: Layer; nested: Layer[] }> {
  const pairs = layerPairsOf(env, from, to);
  const carry = (layer: Layer) => {
    const pair = pairs.find(({ from }) => from.prefix === layer.prefix);
    return pair ? carryLayer(layer, pair) : layer;
  };
  const nested = carryList(before.nested, from.nested, to.nested, ({ prefix }) => prefix);
  return { outer: await carry(before.outer), nested: await Promise.all(nested.map(carry)) };
}

async function carryLayer(before: Layer, pair: LayerPair): Promise<Layer> {
  const { repo, from, to } = pair;
  const changes = await realChanges(pair);
  const changed = new Set(changes.map(({ path }) => path));
  const large = [
    ...(before.large ?? []).filter(({ path }) => !changed.has(path)),
    ...(to.large ?? []).filter(({ path }) => changed.has(path)),
  ];
  const outcomeOf = ({ path, after }: TreeChange) => ({ after: after.isLarge ? absent(path, before.tree) : after });
  const stored = [...(await storedChanges(pair, from.tree)), ...(await largeChanges(pair)).map(outcomeOf)];
  const [unseen, unseenFrom, unseenTo] = await Promise.all([
    unseenIn(repo, before),
    unseenIn(repo, from),
    unseenIn(repo, to),
  ]);
  const restaged = from.staged && to.staged ? await diffTrees(repo, from.staged, to.staged) : [];
  return {
    ...before,
    staged: before.staged && (await editTree(repo, before.staged, restaged)),
    tree: await editTree(repo, before.tree, stored),
    exact: await editTree(repo, before.exact, changes.map(outcomeOf)),
    large: large.length > 0 ? large : undefined,
    // The list only grows: a file that was once out of sight is never the task's own.
    unseen: await storeUnseen(repo, [...unseen, ...[...unseenTo].filter((path) => !unseenFrom.has(path))]),
    repositories: carryList(before.repositories, from.repositories, to.repositories, String),
  };
}

function carryList<T>(before: T[], from: T[], to: T[], nameOf: (item: T) => string): T[] {
  const has = (list: T[], item: T) => list.some((other) => nameOf(other) === nameOf(item));
  return [...before.filter((item) => has(from, item) === has(to, item)), ...to.filter((item) => !has(from, item))];
}
