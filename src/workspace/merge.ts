import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { Capture, FileChange, Worktree } from '../core/workspace.ts';
import { applyRewrites, obstaclesTo } from './apply.ts';
import { commitsCopies, hasFolder, keptOutOf, refsOf, saveToBranch, withoutCopies } from './branch.ts';
import { capture } from './capture.ts';
import { toFileChanges } from './changes.ts';
import { describeChange } from './compare.ts';
import { refuseUnfiltered } from './filters.ts';
import { git, type Repo, repoAt } from './git.ts';
import { advanceHead, isAncestor, makeCommit, resolveRef, unfinishedOperation } from './history.ts';
import { type BytePath, nameFiles } from './paths.ts';
import { withRepositoryLock } from './repository.ts';
import { mergeTrees } from './three-way.ts';
import { diffTrees, type TreeChange, touchesSubmodule, treeOf } from './trees.ts';

export interface MergeResult {
  files: FileChange[];
  /** The new HEAD. Missing where the result was put in the files and left uncommitted, or there was none. */
  commit?: string;
}

/**
 * Brings the task's changes into the checkout, or names the conflicts and changes nothing.
 * A clean checkout gets the branch's commits; one with uncommitted work gets the changes, uncommitted too.
 */
export function mergeWorktree(
  worktree: Worktree,
  env: Environment,
  message: string,
  { mayCommit = true } = {},
): Promise<MergeResult> {
  const repo = repoAt(worktree.checkout, env);
  const refs = refsOf(worktree.branch);
  return withRepositoryLock(repo.root, async () => {
    const lastMerged = await resolveRef(repo, refs.merged);
    if (lastMerged && !hasFolder(worktree) && !(await resolveRef(repo, refs.tip))) return { files: [] };

    const tip = await saveToBranch(worktree, env, message);
    const tipTree = await treeOf(repo, tip);
    if (tipTree === lastMerged) return { files: [] };
    const copied = await keptOutOf(repo, worktree, tipTree);
    const result = await bringIn({
      repo,
      worktree: { ...worktree, copied },
      tip,
      tipTree,
      lastMerged,
      message,
      mayCommit,
    });
    await git(repo, ['update-ref', refs.merged, tipTree]);
    return result;
  });
}

interface Merge {
  repo: Repo;
  worktree: Worktree;
  tip: string;
  tipTree: string;
  lastMerged: string | undefined;
  message: string;
  mayCommit: boolean;
}

async function bringIn(merge: Merge): Promise<MergeResult> {
  const { repo, worktree, tip, tipTree, lastMerged, message } = merge;
  const now = await capture(repo, 'untracked');
  if (tip === worktree.base || (await isAncestor(repo, tip, now.head))) return { files: [] };
  const operation = unfinishedOperation(repo);
  if (operation || !now.staged) {
    throw new LegateError(
      'wrong_state',
      `Nothing was merged: ${repo.root} has an unfinished ${operation ?? 'conflict'}. Finish that, then merge again.`,
    );
  }

  const fork = merge.mayCommit ? await forkForRealMerge(merge, now) : undefined;
  const base = fork ? await treeOf(repo, fork) : (lastMerged ?? (await treeOf(repo, worktree.base)));
  const theirs = await withoutCopies(repo, base, tipTree, worktree.copied);
  await refuseUnfiltered(repo, base, theirs);
  const merged = await mergeTrees(repo, { base, ours: now.tree, theirs });
  if ('conflicts' in merged) throw conflict(worktree, merged.conflicts);

  const { tree } = merged;
  const changes = await diffTrees(repo, now.tree, tree);
  const rewrite = { repo, tree, isExact: false, changes: changes.filter((change) => !touchesSubmodule(change)) };
  const obstacles = obstaclesTo(rewrite);
  if (obstacles.length > 0) throw conflict(worktree, obstacles);
  const files = toFileChanges(changes.map((change) => describeChange(change)));
  if (!fork) {
    refuseSubmodules(worktree, changes);
    await applyRewrites([rewrite]);
    return { files };
  }

  const commit = fork === now.head ? tip : await makeCommit(repo, { tree, parents: [now.head, tip], message });
  await applyRewrites([rewrite], {
    conclude: () => advanceHead(repo, { from: now.head, to: commit, staging: changes }),
  });
  return { files, commit };
}

/** Where the branch left HEAD's history, provided that a real merge would commit the task's work and nothing else. */
async function forkForRealMerge({ repo, worktree, tip, lastMerged }: Merge, now: Capture): Promise<string | undefined> {
  const { head, tree, staged } = now;
  if (!head || tree !== staged || tree !== (await treeOf(repo, head)) || !(await isAncestor(repo, worktree.base, head)))
    return undefined;
  if (await commitsCopies(repo, worktree, tip)) return undefined;
  const fork = await git(repo, ['merge-base', head, tip], { accept: [1] });
  // Part of the branch may have come in as uncommitted changes, which history knows nothing of.
  return fork && (!lastMerged || lastMerged === (await treeOf(repo, fork))) ? fork : undefined;
}

function refuseSubmodules({ branch }: Worktree, changes: TreeChange[]): void {
  const paths = changes.filter(touchesSubmodule).map(({ path }) => path);
  if (paths.length === 0) return;
  throw new LegateError(
    'wrong_state',
    `Nothing was merged: the task changed the submodule ${nameFiles(paths)}, which only a commit can carry. Commit your own work, then run "git merge ${branch}".`,
  );
}

function conflict({ branch, checkout }: Worktree, paths: BytePath[]): LegateError {
  return new LegateError(
    'wrong_state',
    `Nothing was merged: the task's changes conflict with ${checkout} in ${nameFiles(paths) || 'a moved folder'}. The work is safe on the branch ${branch}. Set your changes there aside and merge again, or merge the branch by hand.`,
  );
}
