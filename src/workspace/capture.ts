import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Capture } from '../core/workspace.ts';
import { storeExactBytes } from './exact-bytes.ts';
import { fieldsInput, git, gitFields, type Repo } from './git.ts';
import { resolveRef } from './history.ts';
import { type BytePath, onDisk, statOf, toText } from './paths.ts';
import { isCheckout } from './repository.ts';
import { type Entry, listEntries, SUBMODULE, setEntries, stagedTree, withIndexCopy } from './trees.ts';

export function capture(repo: Repo): Promise<Capture> {
  return withIndexCopy(repo, async (scratch) => {
    const [head, staged, entries] = await Promise.all([
      resolveRef(repo, 'HEAD'),
      stagedTree(scratch),
      listEntries(scratch),
    ]);
    await revealHiddenEdits(scratch, entries);
    await git(scratch, ['add', '--update']);

    const { files, folders, ignored } = await listUntracked(scratch);
    const unreadable = new Set(files.filter((path) => !canStore(repo, path)));
    const added = files.filter((path) => !unreadable.has(path));
    if (added.length > 0) {
      await git(scratch, ['update-index', '--add', '--remove', '--replace', '-z', '--stdin'], fieldsInput(added));
    }

    const repositories = repositoriesAmong(repo, entries, folders);
    const [tree, converted, unseen] = await Promise.all([
      git(scratch, ['write-tree']),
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
  const [entries, { folders }] = await Promise.all([listEntries(repo), listUntracked(repo)]);
  return repositoriesAmong(repo, entries, folders);
}

export function innerRepo({ root, env }: Repo, path: BytePath): Repo {
  return { root: join(root, toText(path)), env };
}

function repositoriesAmong(repo: Repo, entries: Entry[], untrackedFolders: BytePath[]): BytePath[] {
  const submodules = entries.filter(({ mode }) => mode === SUBMODULE).map(({ path }) => path);
  return [...new Set([...submodules, ...untrackedFolders])]
    .filter((path) => isCheckout(innerRepo(repo, path).root))
    .sort();
}

/** Setting an entry anew clears assume-unchanged and skip-worktree. What a sparse checkout leaves out stays marked. */
function revealHiddenEdits(scratch: Repo, entries: (Entry & { tag: string })[]): Promise<void> {
  const isHidden = (tag: string, path: BytePath) => tag === 'h' || (/s/i.test(tag) && statOf(scratch.root, path));
  return setEntries(
    scratch,
    entries.filter(({ tag, path }) => isHidden(tag, path)),
  );
}

async function listUntracked(repo: Repo) {
  // Only `--ignored=matching` tells an ignored folder from one that merely holds nothing but ignored files.
  const options = ['--untracked-files=all', '--ignored=matching', '--ignore-submodules=all', '--no-renames'];
  const lines = await gitFields(repo, ['status', '--porcelain', '-z', ...options]);
  const marked = (mark: string) => lines.filter((line) => line.startsWith(mark)).map((line) => line.slice(3));
  const withoutSlash = (path: BytePath) => path.replace(/\/$/, '');
  const untracked = marked('??');
  return {
    files: untracked.filter((path) => !path.endsWith('/')),
    folders: untracked.filter((path) => path.endsWith('/')).map(withoutSlash),
    ignored: marked('!!').map(withoutSlash),
  };
}

function canStore({ root }: Repo, path: BytePath): boolean {
  try {
    if (!statOf(root, path)?.isSymbolicLink()) accessSync(onDisk(root, path), constants.R_OK);
    return true;
  } catch {
    return false;
  }
}
