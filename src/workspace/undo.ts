import { basename } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Capture, FileChange, GitSnapshot, Snapshot } from '../core/workspace.ts';
import { applyRewrites, obstaclesTo, type Rewrite } from './apply.ts';
import { capture } from './capture.ts';
import { sameRepository, toFileChanges } from './changes.ts';
import { describeChange, exactChanges, type LayerPair, layerPairsOf, realChanges } from './compare.ts';
import { keepTree, objectsOf, recordObjects } from './kept-snapshots.ts';
import type { PathChange } from './manifest.ts';
import { type BytePath, isWithin, nameFiles, statOf } from './paths.ts';
import { isCheckout, withRepositoryLock } from './repository.ts';
import type { Workspace } from './snapshot.ts';
import { ABSENT, addFiles, type TreeChange, touchesSubmodule } from './trees.ts';
import { unseenIn } from './unseen.ts';

/**
 * Puts back the files that changed between two snapshots, all or none, and gives the changes that it undid.
 * Commits and the index stay as they are, and so does a whole repository that was added or deleted,
 * and what `beyondUndo` names.
 */
export async function undoChanges(workspace: Workspace, from: Snapshot, to: Snapshot): Promise<FileChange[]> {
  if (from.kind === 'manifest') {
    throw new LegateError(
      'wrong_state',
      `There is no undo: git did not track ${from.root} when the task began, so no earlier content was kept. Run "git init" there to have undo for later tasks.`,
    );
  }
  return withRepositoryLock(from.root, async () => {
    if (!isCheckout(from.root)) {
      throw new LegateError(
        'not_found',
        `Nothing was undone: the checkout ${from.root} is gone. If its work was merged, revert it where it went.`,
      );
    }
    const plans: Plan[] = [];
    for (const { pair, undoable } of await sortChanges(workspace, from, to))
      plans.push(await planUndo(workspace, pair, undoable));
    const edited = plans.flatMap((plan) => plan.edited);
    if (edited.length > 0) {
      throw new LegateError(
        'wrong_state',
        `Nothing was undone, since it would overwrite later edits to ${nameFiles(edited)}. Set those edits aside, then undo again.`,
      );
    }
    for (const plan of plans) await keepLargeFiles(workspace, plan);
    await applyRewrites(
      plans.map(({ rewrite }) => rewrite),
      { keptFolder: realPathOf(workspace.cwd) },
    );
    return toFileChanges(plans.flatMap(({ undone }) => undone));
  });
}

/** A sentence on the changes that undo cannot take back, if there are any. */
export async function beyondUndo(workspace: Workspace, from: Snapshot, to: Snapshot): Promise<string | undefined> {
  if (from.kind === 'manifest' || ![from.outer, ...from.nested].some(({ large }) => large)) return undefined;
  const layers = await sortChanges(workspace, from, to);
  const namesOf = (key: 'lost' | 'spared') =>
    nameFiles(layers.flatMap((layer) => layer[key].map(({ path }) => layer.pair.from.prefix + path)));
  const [lost, spared] = [namesOf('lost'), namesOf('spared')];
  if (!lost) return undefined;
  const reason = `Undo cannot restore ${lost}: Legate keeps no copy of an uncommitted file over ${LIMITS.keptFileBytes / 2 ** 20} MB.`;
  return spared ? `${reason} It also leaves ${spared}, which may hold the only copy of that content.` : reason;
}

/** The task may have moved or packed a large file, so once one is lost, undo removes nothing that could be its content. */
async function sortChanges({ env }: Workspace, from: GitSnapshot, to: Snapshot) {
  const layers: { pair: LayerPair; changes: TreeChange[] }[] = [];
  for (const pair of layerPairsOf(env, from, sameRepository(from, to)))
    layers.push({ pair, changes: (await realChanges(pair)).filter((change) => !touchesSubmodule(change)) });
  const lost = layers.flatMap(({ changes }) => changes.filter(({ before }) => before.isLarge));
  const isAnyGone = lost.some(({ after }) => !after.isLarge);
  const mayHoldIt = ({ before, after }: TreeChange) =>
    lost.length > 0 && (after.isLarge || (isAnyGone && before.mode === ABSENT));
  return layers.map(({ pair, changes }) => {
    const kept = changes.filter(({ before }) => !before.isLarge);
    return {
      pair,
      lost: changes.filter(({ before }) => before.isLarge),
      spared: kept.filter(mayHoldIt),
      undoable: kept.filter((change) => !mayHoldIt(change)),
    };
  });
}

/** Like all else that undo removes, they can be had back until the task expires: one may be the user's own. */
async function keepLargeFiles({ stateDir }: Workspace, { rewrite: { repo, changes }, prefix }: Plan): Promise<void> {
  const paths = changes.filter(({ before }) => before.isLarge).map(({ path }) => path);
  if (paths.length === 0) return;
  const tree = await addFiles(repo, undefined, paths);
  recordObjects(stateDir, [tree]);
  await keepTree(repo, tree, `${basename(stateDir)}/undone`, prefix);
}

interface Plan {
  prefix: string;
  rewrite: Rewrite;
  undone: PathChange[];
  edited: BytePath[];
}

async function planUndo({ stateDir }: Workspace, pair: LayerPair, made: TreeChange[]): Promise<Plan> {
  const { repo, from, to } = pair;
  const rewrite: Rewrite = { repo, changes: [], tree: from.exact, isExact: true };
  if (made.length === 0) return { prefix: from.prefix, rewrite, undone: [], edited: [] };

  const now = await capture(repo, 'all');
  recordObjects(stateDir, objectsOf(now));
  const changedSince = async (earlier: Capture) =>
    new Set((await exactChanges({ repo, from: earlier, to: now })).map(({ path }) => path));
  const [notYetBack, editedSince, unseen] = await Promise.all([
    changedSince(from),
    changedSince(to),
    unseenIn(repo, now),
  ]);
  // A file that has been ignored since cannot be compared, so it counts as edited.
  const isHidden = (path: BytePath) => isWithin(unseen, path) && statOf(repo.root, path)?.isDirectory() === false;
  const pending = made.filter(({ path }) => notYetBack.has(path) || isHidden(path));
  rewrite.changes = pending.map(({ path, before, after }) => ({ path, before: after, after: before }));
  const edited = [...pending.map(({ path }) => path).filter((path) => editedSince.has(path)), ...obstaclesTo(rewrite)];
  return {
    prefix: from.prefix,
    rewrite,
    undone: pending.map((change) => describeChange(change, from.prefix)),
    edited: edited.map((path) => from.prefix + path),
  };
}
