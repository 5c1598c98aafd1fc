import { existsSync } from 'node:fs';
import { isOn } from './config.ts';
import { filtersOn } from './filters.ts';
import { git, type Repo } from './git.ts';
import type { RepoConfig } from './known-config.ts';
import { blobIdOf } from './objects.ts';
import { pacer } from './pace.ts';
import { type BytePath, statOf } from './paths.ts';
import { isRegularFile, listEntries, pathspecsFor, setEntries, type TreeEntry } from './trees.ts';

const WITH_CONVERSION = ['.', ':(exclude,attr:!text !eol !crlf !ident !filter !working-tree-encoding)'];

/** Whether git may hold any file in another form than it has on disk. */
export function mayConvert(config: RepoConfig, hasAttributes: boolean): boolean {
  return hasAttributes || isOn(config, 'core.autocrlf') || config.attributeFiles.some((file) => existsSync(file));
}

/** The indexed files that git holds in another form, such as LF for CRLF. With `suspects`, only they can be such. */
export async function convertedInIndex(scratch: Repo, suspects?: BytePath[]): Promise<TreeEntry[]> {
  const named = suspects && pathspecsFor(suspects);
  if (!named) {
    const pathspecs = isOn(await scratch.config(), 'core.autocrlf') ? [] : WITH_CONVERSION;
    return convertedFiles(scratch, scratch.root, await listEntries(scratch, pathspecs));
  }
  const differing: TreeEntry[] = [];
  for (const entry of named.length > 0 ? await listEntries(scratch, named) : [])
    if (entry.id !== (await blobIdOf(scratch, entry.path))) differing.push(entry);
  return convertedFiles(scratch, scratch.root, differing);
}

/** Stores the bytes that these files have on disk, and puts those in the index. */
export async function storeExactBytes(scratch: Repo, converted: TreeEntry[]): Promise<void> {
  if (converted.length === 0) return;
  const input = converted.map(({ path }) => `${quote(path)}\n`).join('');
  const ids = (await git(scratch, ['hash-object', '-w', '--no-filters', '--stdin-paths'], { input })).split('\n');
  await setEntries(
    scratch,
    converted.map((entry, position) => ({ ...entry, id: ids[position] ?? entry.id })),
  );
}

/**
 * The entries whose file in `folder` may not be their blob. Git's own conversions show in the size.
 * Files whose filter runs are left to it: large or encrypted ones must not enter the repository as they are.
 */
export async function convertedFiles(repo: Repo, folder: string, entries: TreeEntry[]): Promise<TreeEntry[]> {
  const files = entries.filter(isRegularFile);
  if (files.length === 0) return [];
  const input = files.map(({ id }) => `${id}\n`).join('');
  const sizes = (await git(repo, ['cat-file', '--buffer', '--batch-check=%(objectsize)'], { input })).split('\n');
  const onDisk: TreeEntry[] = [];
  const resized = new Set<TreeEntry>();
  const pace = pacer();
  for (const [position, file] of files.entries()) {
    await pace();
    const stat = statOf(folder, file.path);
    if (!stat?.isFile()) continue;
    onDisk.push(file);
    if (stat.size !== Number(sizes[position])) resized.add(file);
  }
  const suspects = (await repo.config()).skippedFilters.size > 0 ? onDisk : [...resized];
  const filters = await filtersOn(
    repo,
    suspects.map(({ path }) => path),
  );
  return suspects.filter((file) => (filters.has(file.path) ? filters.get(file.path) === 'skipped' : resized.has(file)));
}

/** `--stdin-paths` has no `-z`, but reads C-style quoting. */
function quote(path: BytePath): string {
  return `"${path.replace(/[^\w./-]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}
