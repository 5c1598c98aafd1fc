import { existsSync, readdirSync } from 'node:fs';
import { mkdir, mkdtemp, rename } from 'node:fs/promises';
import { join, relative, resolve, sep } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { withLock } from '../core/locks.ts';
import type { Worktree } from '../core/workspace.ts';
import { hasFolder, refsOf, saveToBranch, withoutCopies, workIn } from './branch.ts';
import { capture } from './capture.ts';
import { type Copies, findCopies, findUntracked } from './copies.ts';
import { fillWorktree } from './fill-worktree.ts';
import { refuseUnfiltered } from './filters.ts';
import { git, type Repo, repoAt } from './git.ts';
import { isAncestor, makeCommit, resolveRef } from './history.ts';
import { recordObjects } from './kept-snapshots.ts';
import { largeAmong } from './large-files.ts';
import { sideFolderOf } from './moves.ts';
import { toText } from './paths.ts';
import { readReadyFile, worktreeFieldsOf, writeReadyFile } from './ready-file.ts';
import type { Leftovers } from './reclaim.ts';
import { removeFolder } from './remove-folder.ts';
import { commonDirOf, isCheckout, withRepositoryLock, withSharedRepositoryLock } from './repository.ts';
import { keepAsSetUp } from './set-up-files.ts';
import { repoOf, type Workspace } from './snapshot.ts';
import { repositoriesWithWork } from './submodules.ts';
import { treeOf } from './trees.ts';

interface WorktreeOptions {
  path: string;
  branch: string;
  /** Untracked files or globs to copy in, such as `.env`. They are never committed. */
  copy: string[];
  /** A commit. By default, the checkout as it stands. */
  from?: string;
  /** Whether the checkout's installed dependencies and submodules are copied in. By default they are. */
  dependencies?: boolean;
  /** Nothing will run there, so it gets only what git checks out. */
  isBare?: boolean;
  signal?: AbortSignal;
}

const NO_COPIES: Copies = { dependencies: [], named: [], keptOut: [], large: [] };

/** Safe to call again: it finishes a half-made worktree, and leaves a finished one and its work alone. */
export async function createWorktree(workspace: Workspace, options: WorktreeOptions): Promise<Worktree> {
  const repo = await repoOf(workspace);
  if (!repo) {
    throw new LegateError(
      'invalid',
      `A worktree needs git, and git does not track ${workspace.cwd}. Install git and run "git init" there, or do without a worktree.`,
    );
  }
  const { branch, dependencies = true, isBare, signal } = options;
  const path = resolve(options.path);
  const subfolder = relative(repo.root, realPathOf(workspace.cwd));
  const location = { path, cwd: join(path, subfolder), checkout: repo.root };

  return withLock('worktree', path, async () => {
    const ready = hasFolder(location) ? readReadyFile(path) : undefined;
    if (ready?.branch === branch) return { ...worktreeFieldsOf(ready), ...location };

    const earlierBase = await resolveRef(repo, refsOf(branch).base);
    const isHalfMade = earlierBase !== undefined && !ready && hasFolder(location);
    if (!isHalfMade && holdsFiles(path)) {
      throw new LegateError('wrong_state', `${path} already holds other files. Move them, or choose another folder.`);
    }
    const wanted = { dependencies, asItStands: options.from === undefined, signal };
    const configured = await findCopies(repo, subfolder.replaceAll(sep, '/'), options.copy);
    const copies = isBare ? NO_COPIES : await findUntracked(repo, wanted, configured);
    const base = await withSharedRepositoryLock(repo.root, async () => {
      const start =
        earlierBase ??
        (await createBranch(repo, branch, await startingCommit(repo, options.from, copies.keptOut.map(toText))));
      // Each of these reads the records of all worktrees, and fails on one that is half written.
      await withLock('repository', join(commonDirOf(repo.root), 'worktrees'), async () => {
        await discardFolder(repo, path);
        await git(repo, ['worktree', 'add', '--quiet', '--no-checkout', '--', path, branch]);
      });
      return start;
    });
    try {
      await removeFolder(sideFolderOf(path));
      // A step of its own, since the config can have settings for just this branch or folder.
      const own = repoAt(realPathOf(path), repo.env);
      await git(own, ['reset', '--quiet', '--hard']);
      const copied = isBare ? [] : await fillWorktree(repo, own.root, copies, wanted);
      await mkdir(location.cwd, { recursive: true });
      const large = await largeAmong(own, copies.large);
      if (large.length > 0) await keepAsSetUp(own, branch, await treeOf(own, base), large);
      await writeReadyFile(path, { branch, base, copied, checkout: repo.root, large });
      return { ...location, branch, base, copied };
    } catch (error) {
      // Nobody has been told of it, so nobody else would remove it. A branch that holds work stays.
      const isUnused = (await resolveRef(repo, refsOf(branch).tip)) === base;
      if (isUnused) await removeWorktree({ ...location, branch, base }, repo.env, { force: true });
      throw error;
    }
  });
}

/** Commits whatever is uncommitted on the worktree's branch, and gives its tip. */
export function saveWorktree(worktree: Worktree, env: Environment, message: string): Promise<string> {
  return withLock('worktree', worktree.path, () =>
    withSharedRepositoryLock(worktree.checkout, () => saveToBranch(worktree, env, message)),
  );
}

/** Deletes the folder and the branch; without `force`, only if no work would be lost. Says whether it did. */
export async function removeWorktree(
  worktree: Worktree,
  env: Environment,
  { force }: { force: boolean },
): Promise<boolean> {
  const repo = repoAt(worktree.checkout, env);
  const refs = refsOf(worktree.branch);
  const isRemoved = await withRepositoryLock(repo.root, async () => {
    const tip = await resolveRef(repo, refs.tip);
    if (!force && ((await hasUnsavedWork(worktree, env, tip)) || (tip && !(await isMerged(repo, worktree, tip)))))
      return false;
    if (hasFolder(worktree) || !existsSync(worktree.path)) await discardFolder(repo, worktree.path);
    if (tip) await git(repo, ['branch', '--quiet', '-D', '--', worktree.branch]);
    await git(repo, ['update-ref', '--stdin'], { input: `delete ${refs.base}\ndelete ${refs.setUp}\n` });
    return true;
  });
  if (isRemoved) await removeFolder(sideFolderOf(worktree.path));
  return isRemoved;
}

/** Call before a task's worktree is discarded: the space that its commits take then comes back when the task expires. */
export async function noteDiscardedWork({ env, stateDir }: Workspace, { checkout, branch }: Worktree): Promise<void> {
  const { tip, setUp } = refsOf(branch);
  const ids = await git(repoAt(checkout, env), ['for-each-ref', '--format=%(objectname)', tip, setUp]);
  recordObjects(stateDir, ids.split('\n'));
}

/** Deletes the record of what was merged from a branch that is gone. It would keep those files in git for ever. */
export async function dropMergeRecord({ checkout, branch }: Worktree, env: Environment): Promise<Leftovers[]> {
  const repo = repoAt(checkout, env);
  const refs = refsOf(branch);
  const merged = isCheckout(checkout) ? await resolveRef(repo, refs.merged) : undefined;
  if (!merged || (await resolveRef(repo, refs.tip))) return [];
  await git(repo, ['update-ref', '-d', refs.merged, merged]);
  return [{ repo, ids: [merged], time: 0 }];
}

async function startingCommit(repo: Repo, from: string | undefined, copied: string[]): Promise<string> {
  if (from !== undefined) {
    const commit = from.startsWith('-') ? undefined : await resolveRef(repo, `${from}^{commit}`);
    if (commit) return commit;
    throw new LegateError('not_found', `The commit ${from} is not in ${repo.root}. Push it, and fetch it there.`);
  }
  const { head, tree: files } = await capture(repo, 'untracked');
  const headTree = await treeOf(repo, head);
  const tree = await withoutCopies(repo, headTree, files, copied);
  if (head && tree === headTree) return head;
  await refuseUnfiltered(repo, headTree, tree);
  return makeCommit(repo, { tree, parents: [head], message: 'Uncommitted work from before the task' });
}

async function createBranch(repo: Repo, branch: string, base: string): Promise<string> {
  const refs = refsOf(branch);
  if (!/^(?!HEAD$)\w[\w-]*(\/\w[\w-]*)*$/.test(branch)) {
    throw new LegateError('invalid', `"${branch}" is not a valid branch name. Use letters, digits, "-" and "/".`);
  }
  const input = `create ${refs.tip} ${base}\ncreate ${refs.base} ${base}\ndelete ${refs.merged}\n`;
  await git(repo, ['update-ref', '--stdin'], { input }).catch(async (error: unknown) => {
    if (!(await resolveRef(repo, refs.tip))) throw error;
    throw new LegateError(
      'wrong_state',
      `${repo.root} already has a branch ${branch}. Rename it, or choose another name.`,
    );
  });
  return base;
}

/** Moves it into its side folder, which the caller deletes outside the repository lock, since that can take seconds. */
async function discardFolder(repo: Repo, path: string): Promise<void> {
  if (existsSync(path)) {
    await mkdir(sideFolderOf(path), { recursive: true });
    await rename(path, join(await mkdtemp(join(sideFolderOf(path), 'removed-')), 'files'));
  }
  // Not `git worktree prune`, which would also forget the user's worktrees on disks that are unplugged.
  await git(repo, ['worktree', 'remove', '--force', '--force', '--', path], { accept: [128] });
}

async function hasUnsavedWork(worktree: Worktree, env: Environment, tip: string | undefined): Promise<boolean> {
  if (!hasFolder(worktree))
    return holdsFiles(worktree.path) && realPathOf(worktree.path) !== realPathOf(worktree.checkout);
  const repo = repoAt(worktree.path, env);
  const { head, tree, repositories } = await workIn(repo, worktree);
  if (!tip || tree !== (await treeOf(repo, tip)) || (head && !(await isAncestor(repo, head, tip)))) return true;
  return repositories.length > 0 && (await repositoriesWithWork(repo, worktree.copied)).length > 0;
}

async function isMerged(repo: Repo, { base, branch }: Worktree, tip: string): Promise<boolean> {
  if (tip === base || (await resolveRef(repo, refsOf(branch).merged)) === (await treeOf(repo, tip))) return true;
  return isAncestor(repo, tip, await resolveRef(repo, 'HEAD'));
}

function holdsFiles(path: string): boolean {
  return existsSync(path) && readdirSync(path).length > 0;
}
