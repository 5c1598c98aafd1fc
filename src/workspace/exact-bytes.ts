import { setImmediate as breathe } from 'node:timers/promises';
import { filtersOn } from './filters.ts';
import { git, type Repo } from './git.ts';
import { type BytePath, statOf } from './paths.ts';
import { isRegularFile, listEntries, type TreeEntry } from './trees.ts';

const WITH_CONVERSION = ['.', ':(exclude,attr:!text !eol !crlf !ident !filter !working-tree-encoding)'];
const STATS_PER_TICK = 2000;

/** Stores the bytes on disk of each indexed file that git holds in another form, such as LF for CRLF. */
export async function storeExactBytes(scratch: Repo): Promise<TreeEntry[]> {
  const autocrlf = (await scratch.config()).values.get('core.autocrlf') ?? '';
  const candidates = await listEntries(scratch, /^(|false|no|off|0)$/i.test(autocrlf) ? WITH_CONVERSION : []);
  const converted = await convertedFiles(scratch, scratch.root, candidates);
  if (converted.length === 0) return [];
  const input = converted.map(({ path }) => `${quote(path)}\n`).join('');
  const ids = (await git(scratch, ['hash-object', '-w', '--no-filters', '--stdin-paths'], { input })).split('\n');
  return converted.map((entry, position) => ({ ...entry, id: ids[position] ?? entry.id }));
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
  for (const [position, file] of files.entries()) {
    if (position % STATS_PER_TICK === 0) await breathe();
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
