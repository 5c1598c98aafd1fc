import { LegateError } from '../core/errors.ts';
import type { Capture, Snapshot } from '../core/workspace.ts';
import { sameRepository } from './changes.ts';
import { type LayerPair, withRealChanges } from './compare.ts';
import { refuseUnfiltered } from './filters.ts';
import { repoAt } from './git.ts';
import { advanceHead, makeCommit, resolveRef, unfinishedOperation } from './history.ts';
import { nameFiles } from './paths.ts';
import { withRepositoryLock } from './repository.ts';
import type { Workspace } from './snapshot.ts';
import { type Merged, mergeTrees } from './three-way.ts';
import { diffTrees, editTree, pathsChanged, stagedTree, type TreeChange, treeOf, withIndexCopy } from './trees.ts';

/** Commits what changed between two snapshots on top of HEAD, and none of the user's earlier work. */
export async function commitChanges(
  workspace: Workspace,
  from: Snapshot,
  to: Snapshot,
  message: string,
): Promise<string | undefined> {
  if (from.kind === 'manifest') {
    throw new LegateError(
      'wrong_state',
      `Nothing was committed: git did not track ${from.root} when the task began. The changes are in the folder; commit them by hand.`,
    );
  }
  const repo = repoAt(from.root, workspace.env);
  const pair = { repo, from: from.outer, to: sameRepository(from, to).outer };
  return withRepositoryLock(repo.root, async () => {
    const head = await resolveRef(repo, 'HEAD');
    const headTree = await treeOf(repo, head);
    const base = await uncommittedStart(pair);
    const theirs = await withRealChanges(pair, base);
    await refuseUnfiltered(repo, base, theirs);
    const tree = separated(await mergeTrees(repo, { base, ours: headTree, theirs }));
    if (tree === headTree) return undefined;

    const staging = await planStaging(pair, headTree, tree);
    const commit = await makeCommit(repo, { tree, parents: [head], message });
    await advanceHead(repo, { from: head, to: commit, staging });
    return commit;
  });
}

/** The files as the task found them, plus what it has committed itself: all that differs from this is still to commit. */
async function uncommittedStart({ repo, from, to }: LayerPair<Capture>): Promise<string> {
  if (from.head === to.head) return from.tree;
  const [base, committed] = await Promise.all([treeOf(repo, from.head), treeOf(repo, to.head)]);
  const merged = await mergeTrees(repo, { base, ours: from.tree, theirs: committed });
  if ('tree' in merged) return merged.tree;
  // Those commits overlap the user's work, so they are counted only in the files that the user had left alone.
  const users = await pathsChanged(repo, base, from.tree);
  const others = (await diffTrees(repo, base, committed)).filter(({ path }) => !users.has(path));
  return editTree(repo, from.tree, others);
}

/** How the index must change so that, after the commit, it holds just what the user had staged. */
async function planStaging({ repo, from }: LayerPair<Capture>, headTree: string, tree: string): Promise<TreeChange[]> {
  const staged = await withIndexCopy(repo, stagedTree);
  const operation = unfinishedOperation(repo);
  if (operation || !staged) {
    throw new LegateError(
      'wrong_state',
      `Nothing was committed: ${repo.root} has an unfinished ${operation ?? 'conflict'}. The changes are in the files; finish that, then commit them.`,
    );
  }
  const stagedByUser = await pathsChanged(repo, await treeOf(repo, from.head), from.staged ?? staged);
  // Whatever the task staged of these files is a draft of what is now committed.
  const drafts = (await diffTrees(repo, headTree, tree)).filter(({ path }) => !stagedByUser.has(path));
  const ours = await editTree(repo, staged, drafts);
  return diffTrees(repo, staged, separated(await mergeTrees(repo, { base: headTree, ours, theirs: tree })));
}

function separated(merged: Merged): string {
  if ('tree' in merged) return merged.tree;
  throw new LegateError(
    'wrong_state',
    `Nothing was committed: the task's changes cannot be separated from other work in ${nameFiles(merged.conflicts) || 'a moved folder'}. They are in the files; commit them by hand.`,
  );
}
