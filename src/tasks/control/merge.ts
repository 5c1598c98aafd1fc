import type { Environment } from '../../core/environment.ts';
import { refuseIf } from '../../core/errors.ts';
import type { Piece } from '../../core/landing.ts';
import type { Task } from '../../core/task.ts';
import type { Worktree } from '../../core/workspace.ts';
import { lineageOf, repairsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { keptOutOf, noteMerged, withoutCopies } from '../../workspace/branch.ts';
import { capture } from '../../workspace/capture.ts';
import { currentBranch } from '../../workspace/current-branch.ts';
import { repoAt } from '../../workspace/git.ts';
import { type MergeResult, mergeWorktree } from '../../workspace/merge.ts';
import { treeOf } from '../../workspace/trees.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { checkersOf, passesOf, passOf } from '../landing/checks.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { listOf, mark, stoppedAt } from './disposal.ts';
import { discardedRefusal, mergePlan, mergeRefusal, staleRefusal } from './disposal-rules.ts';
import { withCheckoutLock, withTaskLock } from './locking.ts';
import { combinedStepsOf, ownsWorktree, type WorktreeOwner, worktreeOf } from './worktree-owners.ts';

type MergeServices = Pick<Services, 'store' | 'scheduler'>;

const UNCHECKED = 'The result is not the tree that was checked: run the check, or next time use "land".';
const UNKNOWN = 'The result may not be the tree that was checked: run the check.';

/** Brings the task's worktrees into the checkout at once, and gives a few sentences on what it did. */
export function mergeTask(asked: Task, env: Environment, services: MergeServices): Promise<string> {
  return withTaskLock(asked, services, async (task) => {
    const { store } = services;
    refuseIf(mergeRefusal(task, store));
    const { owners, leftOut } = mergePlan(task, store);
    const said = await mergeWorktrees(owners, env, services);
    return [said || 'It is already merged.', leftOut].filter(Boolean).join(' ');
  });
}

/** With `flow`, the work is handed on within a chain: uncommitted, as any other step leaves it. */
export async function mergeWorktrees(
  owners: WorktreeOwner[],
  env: Environment,
  services: MergeServices,
  flow?: Run,
): Promise<string> {
  const { store } = services;
  refuseIf(discardedRefusal(owners) ?? staleRefusal(owners, store));
  const said: string[] = [];
  for (const owner of owners.filter(({ progress }) => progress.disposal !== 'merged')) {
    const merged = await bringIn(worktreeOf(owner, store), owner.name, env, services, { owner, flow }).catch(
      stoppedAt(owner, said),
    );
    mark(owner.id, 'merged', merged, store);
    await settleCombination(owner, env, store);
    said.push(merged);
  }
  return said.join(' ');
}

export async function bringIn(
  worktree: Worktree,
  message: string,
  env: Environment,
  services: MergeServices,
  { owner, flow }: { owner?: Task; flow?: Run } = {},
): Promise<string> {
  const merge = async () => {
    const result = await mergeWorktree(worktree, env, message, { mayCommit: !flow });
    // The merge is done, so no fault here may pass for its failure.
    const doubt = owner && !flow && (await doubtOn(result, owner, worktree, env, services.store).catch(() => UNKNOWN));
    return { ...result, doubt, branch: await currentBranch(worktree.checkout, env) };
  };
  const { files, commit, doubt, branch } = await withCheckoutLock(worktree.checkout, services, merge, flow);
  const { checkout, startedOn, path } = worktree;
  const how = commit ? ` as ${commit.slice(0, 10)}` : files.length > 0 ? ', uncommitted' : '';
  const isRemoved = await removeWorktree(worktree, env, { force: false });
  return [
    `Merged ${listOf(files)} into ${branch ?? 'the detached HEAD'} in ${checkout}${how}.`,
    files.length > 0 &&
      startedOn &&
      startedOn !== branch &&
      `Warning: the work began on ${startedOn}, which does not have it.`,
    doubt,
    !isRemoved && staysText(path),
  ]
    .filter(Boolean)
    .join(' ');
}

/** For work that has arrived as part of a larger commit. A worktree that was edited since its piece was taken stays. */
export async function markBroughtIn(owners: WorktreeOwner[], pieces: Piece[], env: Environment, store: Store) {
  for (const owner of owners) {
    const worktree = worktreeOf(owner, store);
    const piece = pieces.find(({ taskId }) => taskId === owner.id);
    if (piece) await noteMerged(worktree, piece.tip, env);
    const isRemoved = await removeWorktree(worktree, env, { force: false });
    await settleCombination(owner, env, store);
    mark(owner.id, 'merged', isRemoved ? undefined : staysText(worktree.path), store);
  }
}

/** A combined flow brings its steps in. One that holds nothing but its steps goes when the last of them is merged. */
async function settleCombination(merged: Task, env: Environment, store: Store): Promise<void> {
  const isLeft = ({ id, progress }: Task) => id !== merged.id && !progress.disposal;
  const { combined } = merged.progress;
  if (combined) await markBroughtIn(combinedStepsOf(merged, store).filter(isLeft), combined.pieces, env, store);
  const flow = lineageOf(merged, store).find(({ progress }) => progress.combined?.stepIds.includes(merged.id));
  if (!flow || !ownsWorktree(flow) || !isLeft(flow) || combinedStepsOf(flow, store).some(isLeft)) return;
  if (repairsOf(flow, store).some(({ progress }) => progress.disposal === 'merged')) return;
  const worktree = worktreeOf(flow, store);
  await noteMerged(worktree, flow.progress.combined?.commit ?? worktree.base, env);
  if (await removeWorktree(worktree, env, { force: false })) mark(flow.id, 'merged', undefined, store);
}

/** A sentence, if verified work has become a tree that did not pass its check. */
async function doubtOn(
  { files, commit }: MergeResult,
  owner: Task,
  worktree: Worktree,
  env: Environment,
  store: Store,
) {
  if (files.length === 0 || !owner.verified) return undefined;
  const repo = repoAt(worktree.checkout, env);
  const passes = await passesOf(owner, repo, store);
  if (passes.length === 0) return UNKNOWN;
  const present = commit ? await treeOf(repo, commit) : (await capture(repo, 'untracked')).tree;
  const tree = await withoutCopies(repo, worktree.base, present, await keptOutOf(repo, worktree, present));
  const isChecked = checkersOf(owner, store).every((checker) => passes.includes(passOf(checker, tree, store)));
  return isChecked ? undefined : UNCHECKED;
}

function staysText(path: string): string {
  return `The worktree ${path} stays: it holds work that a merge cannot carry, such as a repository of its own.`;
}
