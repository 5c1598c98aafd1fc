import { mkdtemp, open, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../core/errors.ts';
import { fieldsInput, git, gitFields, type Repo } from './git.ts';
import type { BytePath } from './paths.ts';
import { gitDirOf } from './repository.ts';

export const ABSENT = '000000';
export const SUBMODULE = '160000';
export const EXECUTABLE = '100755';

export interface TreeEntry {
  path: BytePath;
  mode: string;
  id: string;
}

export interface TreeChange {
  path: BytePath;
  before: TreeEntry;
  after: TreeEntry;
}

export function isRegularFile({ mode }: TreeEntry): boolean {
  return mode.startsWith('100');
}

export function touchesSubmodule({ before, after }: TreeChange): boolean {
  return before.mode === SUBMODULE || after.mode === SUBMODULE;
}

export async function diffTrees(repo: Repo, from: string, to: string): Promise<TreeChange[]> {
  if (from === to) return [];
  const fields = await gitFields(repo, [
    'diff-tree',
    '-r',
    '-z',
    '--no-renames',
    '--ignore-submodules=none',
    from,
    to,
    '--',
  ]);
  return fields.flatMap((field, position) => {
    if (position % 2 === 1) return [];
    const [oldMode = '', mode = '', oldId = '', id = ''] = field.slice(1).split(' ');
    const path = fields[position + 1] ?? '';
    return { path, before: { path, mode: oldMode, id: oldId }, after: { path, mode, id } };
  });
}

export async function pathsChanged(repo: Repo, from: string, to: string): Promise<Set<BytePath>> {
  return new Set((await diffTrees(repo, from, to)).map(({ path }) => path));
}

/** A new tree: `tree` with the outcome of these changes. */
export async function editTree(repo: Repo, tree: string, changes: Pick<TreeChange, 'after'>[]): Promise<string> {
  if (changes.length === 0) return tree;
  return withIndex(repo, async (scratch) => {
    await git(scratch, ['read-tree', tree]);
    await setEntries(
      scratch,
      changes.map(({ after }) => after),
    );
    return git(scratch, ['write-tree']);
  });
}

export async function setEntries(repo: Repo, entries: TreeEntry[]): Promise<void> {
  if (entries.length === 0) return;
  const lines = entries.map(({ mode, id, path }) => `${mode} ${id}\t${path}`);
  await git(repo, ['update-index', '-z', '--index-info'], fieldsInput(lines));
}

/** The index's entries. `tag` is S for skip-worktree, M for unmerged, and lower case for assume-unchanged. */
export async function listEntries(repo: Repo, pathspecs: string[] = []): Promise<(TreeEntry & { tag: string })[]> {
  return (await gitFields(repo, ['ls-files', '-z', '--stage', '-v', '--', ...pathspecs])).map((line) => {
    const tab = line.indexOf('\t');
    const [tag = '', mode = '', id = ''] = line.slice(0, tab).split(' ');
    return { tag, mode, id, path: line.slice(tab + 1) };
  });
}

/** A commit's tree, or the empty tree where there is no commit yet. */
export function treeOf(repo: Repo, commit: string | undefined): Promise<string> {
  return git(repo, commit ? ['rev-parse', '--verify', `${commit}^{tree}`] : ['mktree']);
}

/** What is staged, as a tree; undefined while there are conflicts. Needs a temporary index, which it writes to. */
export async function stagedTree(scratch: Repo): Promise<string | undefined> {
  return (await git(scratch, ['write-tree'], { accept: [128] })) || undefined;
}

export async function withIndex<T>(repo: Repo, work: (scratch: Required<Repo>) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'legate-index-'));
  try {
    return await work({ ...repo, index: join(folder, 'index') });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Works on a copy of the user's index, whose cached file times spare git from reading unchanged files. */
export function withIndexCopy<T>(repo: Repo, work: (scratch: Repo) => Promise<T>): Promise<T> {
  return withIndex(repo, async (scratch) => {
    await copyIndex(join(gitDirOf(repo.root), 'index'), scratch.index);
    return work(scratch);
  });
}

async function copyIndex(source: string, target: string): Promise<void> {
  const file = await open(source).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (!file) return;
  try {
    await writeFile(target, await file.readFile());
    // Git rereads files that are as new as the index. A fresh date on the copy would hide edits to those.
    const seconds = Math.floor((await file.stat()).mtimeMs / 1000);
    await utimes(target, seconds, seconds);
  } finally {
    await file.close();
  }
}
