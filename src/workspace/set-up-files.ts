import type { Environment } from '../core/environment.ts';
import type { LargeFile, Worktree } from '../core/workspace.ts';
import { refsOf, withoutCopies } from './branch.ts';
import { capture } from './capture.ts';
import { findDependencies } from './dependencies.ts';
import { git, type Repo, repoAt } from './git.ts';
import { writeObject } from './objects.ts';
import { toText } from './paths.ts';
import { readIfIntact } from './ready-file.ts';
import { statusOf } from './status.ts';
import { noteInnerRepositories } from './submodules.ts';
import { ABSENT, diffTrees, editTree, treeOf } from './trees.ts';

/** Call after a set-up command: the files that it made then stay out of commits, whatever becomes of .gitignore. */
export async function noteSetUpFiles(worktree: Worktree, env: Environment): Promise<Worktree> {
  const repo = repoAt(worktree.path, env);
  const status = await statusOf(repo);
  const installed = [...status.ignored, ...(await findDependencies(repo, status))].map(toText);
  const never = [...(worktree.copied ?? []), ...installed];
  const head = await treeOf(repo, status.head);
  const tree = await withoutCopies(repo, head, (await capture(repo)).tree, never);
  const made = (await diffTrees(repo, head, tree)).filter(({ before }) => before.mode === ABSENT);
  if (made.length > 0) await keepAsSetUp(repo, worktree.branch, tree, readIfIntact(worktree.path)?.large);
  const copied = [...new Set([...never, ...made.map(({ path }) => toText(path))])];
  await noteInnerRepositories(repo, copied);
  return { ...worktree, copied };
}

/**
 * Keeps a tree of what the worktree was given, so as to tell later whether the task has edited any of it.
 * A large file has a placeholder there: a capture holds that file only once it is edited.
 */
export async function keepAsSetUp(repo: Repo, branch: string, tree: string, large: LargeFile[] = []): Promise<void> {
  const id = await writeObject(repo, 'blob', Buffer.from('Legate keeps no copy of this large file.\n'));
  const placeholders = large.map((file) => ({ after: { ...file, id } }));
  await git(repo, ['update-ref', refsOf(branch).setUp, await editTree(repo, tree, placeholders)]);
}
