import { realPathOf } from '../config/home.ts';
import { LegateError } from '../core/errors.ts';
import type { FileChange, Snapshot } from '../core/workspace.ts';
import { applyRewrites, obstaclesTo, type Rewrite } from './apply.ts';
import { capture, unseenIn } from './capture.ts';
import { sameRepository, toFileChanges } from './changes.ts';
import { describeChange, type LayerPair, layerPairsOf, realChanges } from './compare.ts';
import type { PathChange } from './manifest.ts';
import { type BytePath, isWithin, nameFiles, statOf } from './paths.ts';
import { isCheckout, withRepositoryLock } from './repository.ts';
import type { Workspace } from './snapshot.ts';
import { pathsChanged, touchesSubmodule } from './trees.ts';

/**
 * Puts back the files that changed between two snapshots, all or none, and gives the changes that it undid.
 * Commits and the index stay as they are, and so does a whole repository that was added or deleted.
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
    for (const pair of layerPairsOf(workspace.env, from, sameRepository(from, to))) plans.push(await planUndo(pair));
    const edited = plans.flatMap((plan) => plan.edited);
    if (edited.length > 0) {
      throw new LegateError(
        'wrong_state',
        `Nothing was undone, since it would overwrite later edits to ${nameFiles(edited)}. Set those edits aside, then undo again.`,
      );
    }
    await applyRewrites(
      plans.map(({ rewrite }) => rewrite),
      { keptFolder: realPathOf(workspace.cwd) },
    );
    return toFileChanges(plans.flatMap(({ undone }) => undone));
  });
}

interface Plan {
  rewrite: Rewrite;
  undone: PathChange[];
  edited: BytePath[];
}

async function planUndo(pair: LayerPair): Promise<Plan> {
  const { repo, from, to } = pair;
  const rewrite: Rewrite = { repo, changes: [], tree: from.exact, isExact: true };
  const made = (await realChanges(pair, from.exact, to.exact)).filter((change) => !touchesSubmodule(change));
  if (made.length === 0) return { rewrite, undone: [], edited: [] };

  const now = await capture(repo);
  const [notYetBack, editedSince, unseen] = await Promise.all([
    pathsChanged(repo, from.exact, now.exact),
    pathsChanged(repo, to.exact, now.exact),
    unseenIn(repo, now),
  ]);
  // A file that has been ignored since cannot be compared, so it counts as edited.
  const isHidden = (path: BytePath) => isWithin(unseen, path) && statOf(repo.root, path)?.isDirectory() === false;
  const pending = made.filter(({ path }) => notYetBack.has(path) || isHidden(path));
  rewrite.changes = pending.map(({ path, before, after }) => ({ path, before: after, after: before }));
  const edited = [...pending.map(({ path }) => path).filter((path) => editedSince.has(path)), ...obstaclesTo(rewrite)];
  return {
    rewrite,
    undone: pending.map((change) => describeChange(change, from.prefix)),
    edited: edited.map((path) => from.prefix + path),
  };
}
