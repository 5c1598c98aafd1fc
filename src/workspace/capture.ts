import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Capture } from '../core/workspace.ts';
import { storeExactBytes } from './exact-bytes.ts';
import { fieldsInput, git, gitFields, type Repo, repoAt } from './git.ts';
import { type BytePath, onDisk, statOf, toText } from './paths.ts';
import { isCheckout } from './repository.ts';
import { statusOf } from './status.ts';
import { listEntries, SUBMODULE, setEntries, stagedTree, type TreeEntry, withIndexCopy } from './trees.ts';

export function capture(repo: Repo): Promise<Capture> {
  return withIndexCopy(repo, async (scratch) => {
    const [staged, entries] = await Promise.all([stagedTree(scratch), listEntries(scratch)]);
    await revealHiddenEdits(scratch, entries);
    const { head, modified, deleted, untracked, folders, ignored } = await statusOf(scratch);
    const unreadable = new Set(untracked.filter((path) => !canStore(repo, path)));
    const written = [...modified, ...untracked.filter((path) => !unreadable.has(path))];
    await updateIndex(scratch, ['--force-remove'], deleted);
    await updateIndex(scratch, ['--add', '--remove', '--replace'], written);

    const repositories = repositoriesAmong(repo, entries, folders);
    const [tree, converted, unseen] = await Promise.all([
      staged && written.length + deleted.length === 0 ? staged : git(scratch, ['write-tree']),
      storeExactBytes(scratch),
      storeUnseen(repo, [...ignored, ...unreadable, ...repositories]),
    ]);
    await setEntries(scratch, converted);
    const exact = converted.length > 0 ? await git(scratch, ['write-tree']) : tree;
    return { head, staged, tree, exact, unseen, repositories };
  });
}

export function storeUnseen(repo: Repo, paths: BytePath[]): Promise<string> {
  return git(repo, ['hash-object', '-w', '--stdin'], fieldsInput(paths));
}

export async function unseenIn(repo: Repo, { unseen }: Capture): Promise<Set<BytePath>> {
  return new Set(await gitFields(repo, ['cat-file', 'blob', unseen]));
}

export async function repositoriesIn(repo: Repo): Promise<BytePath[]> {
  const [entries, { folders }] = await Promise.all([listEntries(repo), statusOf(repo)]);
  return repositoriesAmong(repo, entries, folders);
}

export function innerRepo({ root, env }: Repo, path: BytePath): Repo {
  return repoAt(join(root, toText(path)), env);
}

function repositoriesAmong(repo: Repo, entries: TreeEntry[], untrackedFolders: BytePath[]): BytePath[] {
  const submodules = entries.filter(({ mode }) => mode === SUBMODULE).map(({ path }) => path);
  return [...new Set([...submodules, ...untrackedFolders])]
    .filter((path) => isCheckout(innerRepo(repo, path).root))
    .sort();
}

/** Setting an entry anew clears assume-unchanged and skip-worktree. What a sparse checkout leaves out stays marked. */
function revealHiddenEdits(scratch: Repo, entries: (TreeEntry & { tag: string })[]): Promise<void> {
  const isHidden = (tag: string, path: BytePath) => tag === 'h' || (/s/i.test(tag) && statOf(scratch.root, path));
  return setEntries(
    scratch,
    entries.filter(({ tag, path }) => isHidden(tag, path)),
  );
}

async function updateIndex(scratch: Repo, options: string[], paths: BytePath[]): Promise<void> {
  if (paths.length > 0) await git(scratch, ['update-index', ...options, '-z', '--stdin'], fieldsInput(paths));
}

function canStore({ root }: Repo, path: BytePath): boolean {
  try {
    if (!statOf(root, path)?.isSymbolicLink()) accessSync(onDisk(root, path), constants.R_OK);
    return true;
  } catch {
    return false;
  }
}
