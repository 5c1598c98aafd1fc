import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { Capture, Worktree } from '../core/workspace.ts';
import { capture } from './capture.ts';
import { refuseUnfiltered } from './filters.ts';
import { git, gitFields, type Repo, repoAt } from './git.ts';
import { isAncestor, LEGATE_REFS, makeCommit, resolveRef } from './history.ts';
import { isWithin, toBytePath } from './paths.ts';
import { commonDirOf, gitDirOf } from './repository.ts';
import { ABSENT, diffTrees, editTree, treeOf } from './trees.ts';

/**
 * `base` marks a branch as Legate's own; `merged` names the last tree of it that reached the checkout,
 * and `setUp` the files as the set-up command left them.
 */
export function refsOf(branch: string) {
  const folder = `${LEGATE_REFS}worktrees/${branch.replaceAll('/', '%2F')}`;
  return { tip: `refs/heads/${branch}`, base: `${folder}/base`, merged: `${folder}/merged`, setUp: `${folder}/set-up` };
}

/** Whether the folder is there and is a worktree of the checkout. Git run in any other would find the wrong repository. */
export function hasFolder({ path, checkout }: Pick<Worktree, 'path' | 'checkout'>): boolean {
  const gitDir = gitDirOf(path);
  const isLinked = dirname(gitDir) === join(commonDirOf(checkout), 'worktrees') && existsSync(gitDir);
  return existsSync(path) && isLinked && realPathOf(path) !== realPathOf(checkout);
}

/** Commits the folder's files on the branch and gives its tip. The caller holds the repository lock. */
export async function saveToBranch(worktree: Worktree, env: Environment, message: string): Promise<string> {
  const { tip: ref } = refsOf(worktree.branch);
  const tip = await resolveRef(repoAt(worktree.checkout, env), ref);
  if (!hasFolder(worktree)) {
    if (tip) return tip;
    throw new LegateError(
      'not_found',
      `The branch ${worktree.branch} and its worktree are gone from ${worktree.checkout}. Fetch or restore the branch, or run the task again.`,
    );
  }

  const repo = repoAt(worktree.path, env);
  const { tree, head } = await workIn(repo, worktree);
  await refuseUnfiltered(repo, head ?? worktree.base, tree);
  // The task may have moved to a branch of its own, whose commits belong to the result.
  let parents = [head, tip];
  if (!head || (await isAncestor(repo, head, tip))) parents = [tip];
  else if (!tip || (await isAncestor(repo, tip, head))) parents = [head];
  const [parent] = parents;
  const isSaved = parent !== undefined && parents.length === 1 && tree === (await treeOf(repo, parent));
  const commit = isSaved ? parent : await makeCommit(repo, { tree, parents, message });
  if (commit === tip) return tip;

  await git(repo, ['update-ref', '-m', 'legate', ref, commit, tip ?? '']);
  await git(repo, ['symbolic-ref', 'HEAD', ref]);
  await git(repo, ['reset', '--quiet']);
  return commit;
}

/** The state of the worktree's folder, less the files that were copied in. */
export async function workIn(repo: Repo, worktree: Worktree): Promise<Capture> {
  const state = await capture(repo);
  const keptOut = await keptOutOf(repo, worktree, state.tree);
  return { ...state, tree: await withoutCopies(repo, worktree.base, state.tree, keptOut) };
}

/** The paths to keep out of this tree. A file that the set-up command made is the task's work once the task edits it. */
export async function keptOutOf(repo: Repo, { branch, copied = [] }: Worktree, tree: string): Promise<string[]> {
  const setUp = copied.length > 0 ? await resolveRef(repo, refsOf(branch).setUp) : undefined;
  if (!setUp) return copied;
  const changes = await diffTrees(repo, setUp, tree);
  const edits = changes.filter(({ before, after }) => before.mode !== ABSENT && after.mode !== ABSENT);
  const edited = new Set(edits.map(({ path }) => path));
  return copied.filter((path) => !edited.has(toBytePath(path)));
}

export async function withoutCopies(repo: Repo, base: string, tree: string, copied: string[] = []): Promise<string> {
  if (copied.length === 0) return tree;
  const paths = new Set(copied.map(toBytePath));
  const changes = (await diffTrees(repo, base, tree)).filter(
    ({ path, before }) => before.mode === ABSENT && isWithin(paths, path),
  );
  return editTree(
    repo,
    tree,
    changes.map(({ before }) => ({ after: before })),
  );
}

/** Whether a commit of the task's holds a file that was copied in, such as `.env`, even if a later one removes it. */
export async function commitsCopies(repo: Repo, { base, copied = [] }: Worktree, tip: string): Promise<boolean> {
  if (copied.length === 0 || tip === base) return false;
  const commits = await git(repo, ['rev-list', `${base}..${tip}`]);
  const args = ['diff-tree', '--stdin', '-r', '-m', '-z', '--name-only', '--no-commit-id'];
  const copies = new Set(copied.map(toBytePath));
  return (await gitFields(repo, args, { input: `${commits}\n` })).some((path) => isWithin(copies, path));
}

/** Records that the branch has been brought in up to this commit, so that removing it loses nothing. */
export async function noteMerged({ checkout, branch }: Worktree, tip: string, env: Environment): Promise<void> {
  await git(repoAt(checkout, env), ['update-ref', refsOf(branch).merged, `${tip}^{tree}`]);
}

/** Puts the tracked files back as they are on the branch. */
export async function resetWorktree(worktree: Worktree, env: Environment): Promise<void> {
  if (hasFolder(worktree)) await git(repoAt(worktree.path, env), ['reset', '--quiet', '--hard']);
}
