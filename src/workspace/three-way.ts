import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fieldsInput, fieldsOf, git, type Repo, runGit } from './git.ts';
import { LEGATE_IDENTITY, makeCommit } from './history.ts';
import type { BytePath } from './paths.ts';
import { gitDirOf } from './repository.ts';
import { listEntries, withIndex } from './trees.ts';

export interface Sides {
  base: string;
  ours: string;
  theirs: string;
}

/** `marked` is the tree with conflict markers in the files. */
export type Merged = { tree: string } | { conflicts: BytePath[]; marked: string };

const USAGE_ERROR = 129;

/** Git's three-way merge of trees, touching neither the files nor the index. */
export async function mergeTrees(repo: Repo, sides: Sides): Promise<Merged> {
  const { base, ours, theirs } = sides;
  if (base === ours) return { tree: theirs };
  if (base === theirs || ours === theirs) return { tree: ours };

  // Before git 2.40, merge-tree takes its base from history only, so it is given a history.
  const commit = (tree: string, parent?: string) =>
    makeCommit(repo, { tree, parents: [parent], message: 'Merge input' }, LEGATE_IDENTITY);
  const root = await commit(base);
  const tips = await Promise.all([commit(ours, root), commit(theirs, root)]);
  const args = ['merge-tree', '--write-tree', '-z', '--name-only', '--no-messages', ...tips];
  const { stdout, succeeded } = await runGit(repo, args, { accept: [1, USAGE_ERROR] });
  const [tree, ...conflicts] = fieldsOf(stdout);
  if (!tree) return mergeInScratchFolder(repo, sides);
  // Where a folder stands in a file's way, git names the file `path~commit`.
  return succeeded
    ? { tree }
    : { conflicts: conflicts.map((path) => path.replace(/~[0-9a-f]{40,}$/, '')), marked: tree };
}

/** Before 2.38, git can only merge into a folder. An empty one will do. */
function mergeInScratchFolder(repo: Repo, { base, ours, theirs }: Sides): Promise<Merged> {
  return withIndex(repo, async ({ index }) => {
    const scratch = { ...repo, index };
    const folder = join(dirname(index), 'files');
    const variables = { GIT_DIR: gitDirOf(repo.root), GIT_WORK_TREE: folder };
    await mkdir(folder);
    await git(scratch, ['read-tree', ours]);
    const { succeeded } = await runGit({ ...scratch, root: folder }, ['merge-recursive', base, '--', ours, theirs], {
      accept: [1],
      variables,
    });
    if (succeeded) return { tree: await git(scratch, ['write-tree']) };
    const unmerged = (await listEntries(scratch)).filter(({ tag }) => tag === 'M');
    const conflicts = [...new Set(unmerged.map(({ path }) => path))];
    await git({ ...scratch, root: folder }, ['update-index', '--add', '--remove', '--replace', '-z', '--stdin'], {
      ...fieldsInput(conflicts),
      variables,
    });
    return { conflicts, marked: await git(scratch, ['write-tree']) };
  });
}
