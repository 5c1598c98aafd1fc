import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { fieldsInput, git, gitFields, type Repo } from './git.ts';
import { copyIndex } from './index-copy.ts';
import { type BytePath, toBytePath, toText } from './paths.ts';
import { Recent } from './recent.ts';
import { gitDirOf } from './repository.ts';

export const ABSENT = '000000';
export const SUBMODULE = '160000';
export const EXECUTABLE = '100755';
export const REGULAR = '100644';
export const LIST_ENTRIES = ['ls-files', '-z', '--stage', '-v', '--'];

export interface TreeEntry {
  path: BytePath;
  mode: string;
  id: string;
  /** The file was too large to copy, so the repository may not have its blob. */
  isLarge?: boolean;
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

const OBJECT_ID = /^[0-9a-f]{40,}$/;
/** An id always names the same content, so these never go stale. */
const knownDiffs = new Recent<{ from: string; changes: TreeChange[] }>(LIMITS.rememberedAnswers);

export async function diffTrees(repo: Repo, from: string, to: string): Promise<TreeChange[]> {
  if (from === to) return [];
  const key = `${from} ${to}`;
  const changes = knownDiffs.get(key)?.changes ?? (await readDiff(repo, from, to));
  if (OBJECT_ID.test(from) && OBJECT_ID.test(to) && changes.length <= LIMITS.namedPaths)
    knownDiffs.set(key, { from, changes });
  return [...changes];
}

/** The files among these paths that a tree holds. */
export async function entriesIn(repo: Repo, tree: string, paths: BytePath[]): Promise<TreeEntry[]> {
  // Mostly these are files that have just been seen to differ from it.
  const diffs = knownDiffs.all().filter(({ from }) => from === tree);
  const seen = new Map(diffs.flatMap(({ changes }) => changes.map(({ path, before }) => [path, before] as const)));
  const wanted = new Set(paths);
  const entries = paths.every((path) => seen.has(path)) ? [...seen.values()] : await listTree(repo, tree, paths);
  return entries.filter(({ path, mode }) => wanted.has(path) && mode !== SUBMODULE && mode !== ABSENT);
}

/** Pathspecs for these files. Undefined if they are too many for a command line, or a name is not UTF-8. */
export function pathspecsFor(paths: BytePath[]): string[] | undefined {
  const canName = paths.length <= LIMITS.namedPaths && paths.every((path) => toBytePath(toText(path)) === path);
  return canName ? paths.map((path) => `:(literal)${toText(path)}`) : undefined;
}

async function listTree(repo: Repo, tree: string, paths: BytePath[]): Promise<TreeEntry[]> {
  return (await gitFields(repo, ['ls-tree', '-r', '-z', tree, '--', ...(pathspecsFor(paths) ?? [])])).map((line) => {
    const [, mode = '', id = '', path = ''] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(line) ?? [];
    return { mode, id, path };
  });
}

async function readDiff(repo: Repo, from: string, to: string): Promise<TreeChange[]> {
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

/** A new tree: `tree`, or the empty one, with these files as they are on disk. */
export function addFiles(repo: Repo, tree: string | undefined, paths: BytePath[]): Promise<string> {
  return withIndex(repo, async (scratch) => {
    if (tree) await git(scratch, ['read-tree', tree]);
    await git(scratch, ['update-index', '--add', '--replace', '-z', '--stdin'], fieldsInput(paths));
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
  return (await gitFields(repo, [...LIST_ENTRIES, ...pathspecs])).map(parseEntry);
}

export function parseEntry(line: string): TreeEntry & { tag: string } {
  const tab = line.indexOf('\t');
  const [tag = '', mode = '', id = ''] = line.slice(0, tab).split(' ');
  return { tag, mode, id, path: line.slice(tab + 1) };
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
  const folder = mkdtempSync(join(tmpdir(), 'legate-index-'));
  try {
    return await work({ ...repo, index: join(folder, 'index') });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Works on a copy of the user's index, whose cached file times spare git from reading unchanged files. */
export function withIndexCopy<T>(repo: Repo, work: (scratch: Repo, stamp: string) => Promise<T>): Promise<T> {
  return withIndex(repo, (scratch) => work(scratch, copyIndex(join(gitDirOf(repo.root), 'index'), scratch.index)));
}
