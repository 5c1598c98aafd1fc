import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { BranchMove } from '../core/landing.ts';
import { obstaclesTo } from './apply.ts';
import { capture } from './capture.ts';
import { refuseUnfiltered } from './filters.ts';
import { git, type Repo, repoAt } from './git.ts';
import { isAncestor, resolveRef, unfinishedOperation } from './history.ts';
import { type BytePath, nameFiles, statOf } from './paths.ts';
import { gitDirOf, isCheckout, withRepositoryLock } from './repository.ts';
import { diffTrees, pathsChanged, SUBMODULE, touchesSubmodule } from './trees.ts';

export function tipOf(repo: Repo, branch: string): Promise<string | undefined> {
  return resolveRef(repo, `refs/heads/${branch}`);
}

/** The checkout in which the branch is checked out, or is being rebased. */
export async function holderOf(repo: Repo, branch: string): Promise<string | undefined> {
  const ref = `refs/heads/${branch}`;
  for (const entry of (await git(repo, ['worktree', 'list', '--porcelain'])).split('\n\n')) {
    const [first = '', ...facts] = entry.split('\n');
    const listed = first.slice('worktree '.length);
    // A submodule, or a checkout with a separate git folder, is listed by that folder.
    const path = listed === gitDirOf(repo.root) ? repo.root : listed;
    if (isCheckout(path) && (facts.includes(`branch ${ref}`) || isRebasing(path, ref))) return path;
  }
  return undefined;
}

/**
 * Moves the branch, and the files of the checkout that has it. False if the branch is no longer as `move` says.
 * Safe to call again after a crash: the files go first, and those that have arrived are in nobody's way.
 */
export function moveBranch(repo: Repo, { branch, from, to, holder }: BranchMove): Promise<boolean> {
  return withRepositoryLock(repo.root, async () => {
    if ((await tipOf(repo, branch)) !== from || (await holderOf(repo, branch)) !== holder) return false;
    const checkout = holder === undefined ? undefined : repoAt(holder, repo.env);
    if (checkout) {
      await requireClearWay(checkout, from, to);
      await switchFiles(checkout, from, to);
    }
    try {
      await git(checkout ?? repo, ['update-ref', '-m', 'legate: land', `refs/heads/${branch}`, to, from]);
      return true;
    } catch (error) {
      const now = await tipOf(repo, branch);
      if (checkout) await switchFiles(checkout, to, now ?? from);
      if (now === from) throw error;
      return now === to;
    }
  });
}

/** After a crash in `moveBranch`: if the files arrived and the branch did not follow, they leave again. */
export async function takeBackFiles({ branch, to, holder }: BranchMove, env: Environment): Promise<void> {
  if (holder === undefined || !isCheckout(holder)) return;
  const checkout = repoAt(holder, env);
  await withRepositoryLock(holder, async () => {
    const now = await tipOf(checkout, branch);
    const isOnBranch = (await holderOf(checkout, branch)) === holder && !unfinishedOperation(checkout);
    if (now && isOnBranch && !(await isAncestor(checkout, to, now))) await switchFiles(checkout, to, now);
  });
}

/** As `git switch` does it: staged and unstaged work in other files stays as it is. */
async function switchFiles(checkout: Repo, from: string, to: string): Promise<void> {
  // Without -q, since that also silences a lock that is held, which is worth waiting for.
  await git(checkout, ['update-index', '--refresh'], { accept: [1] });
  await git(checkout, ['read-tree', '-m', '-u', from, to]);
}

async function requireClearWay(checkout: Repo, from: string, to: string): Promise<void> {
  const { staged, tree } = await capture(checkout, 'untracked');
  const operation = unfinishedOperation(checkout);
  if (operation || !staged) {
    throw new LegateError(
      'wrong_state',
      `${checkout.root} has an unfinished ${operation ?? 'conflict'}. Finish that, then retry.`,
    );
  }
  await refuseUnfiltered(checkout, from, to);
  const differingFrom = async (commit: string) =>
    new Set<BytePath>([
      ...(await pathsChanged(checkout, commit, staged)),
      ...(await pathsChanged(checkout, commit, tree)),
    ]);
  const [edited, due] = await Promise.all([differingFrom(from), differingFrom(to)]);
  // Git leaves a submodule's folder alone, unless a file takes its place.
  const changes = (await diffTrees(checkout, from, to)).filter(
    ({ path, after }) => due.has(path) && !(after.mode === SUBMODULE && statOf(checkout.root, path)?.isDirectory()),
  );
  const inTheWay = [
    ...changes.filter((each) => edited.has(each.path) && !touchesSubmodule(each)).map(({ path }) => path),
    // Git would overwrite an ignored file, or delete a whole submodule, without a word.
    ...obstaclesTo({ repo: checkout, changes, tree: to, isExact: false }),
  ];
  if (inTheWay.length === 0) return;
  throw new LegateError(
    'wrong_state',
    `Your uncommitted work in ${checkout.root} is in the way: ${nameFiles([...new Set(inTheWay)])}. Commit it or set it aside, then retry.`,
  );
}

function isRebasing(checkout: string, ref: string): boolean {
  return ['rebase-merge', 'rebase-apply']
    .map((folder) => join(gitDirOf(checkout), folder, 'head-name'))
    .some((file) => existsSync(file) && readFileSync(file, 'utf8').trim() === ref);
}
