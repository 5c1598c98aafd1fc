import type { Environment } from '../core/environment.ts';
import type { Worktree } from '../core/workspace.ts';
import { refsOf, withoutCopies } from './branch.ts';
import { capture } from './capture.ts';
import { findDependencies } from './dependencies.ts';
import { git, repoAt } from './git.ts';
import { toText } from './paths.ts';
import { statusOf } from './status.ts';
import { noteInnerRepositories } from './submodules.ts';
import { ABSENT, diffTrees, treeOf } from './trees.ts';

/** Call after a set-up command: the files that it made then stay out of commits, whatever becomes of .gitignore. */
export async function noteSetUpFiles(worktree: Worktree, env: Environment): Promise<Worktree> {
  const repo = repoAt(worktree.path, env);
  const status = await statusOf(repo);
  const installed = [...status.ignored, ...(await findDependencies(repo, status))].map(toText);
  const never = [...(worktree.copied ?? []), ...installed];
  const head = await treeOf(repo, status.head);
  const tree = await withoutCopies(repo, head, (await capture(repo)).tree, never);
  const made = (await diffTrees(repo, head, tree)).filter(({ before }) => before.mode === ABSENT);
  // Kept so as to tell later whether the task has edited one of them.
  if (made.length > 0) await git(repo, ['update-ref', refsOf(worktree.branch).setUp, tree]);
  const copied = [...new Set([...never, ...made.map(({ path }) => toText(path))])];
  await noteInnerRepositories(repo, copied);
  return { ...worktree, copied };
}
