import { setImmediate as breathe } from 'node:timers/promises';
import { fieldsInput, git, gitFields, type Repo } from './git.ts';
import { type BytePath, statOf } from './paths.ts';
import { type Entry, isRegularFile, listEntries } from './trees.ts';

const WITH_CONVERSION = ['.', ':(exclude,attr:!text !eol !crlf !ident !working-tree-encoding)'];
const STATS_PER_TICK = 2000;

/** Stores the bytes on disk of each indexed file that git holds in another form, such as LF for CRLF. */
export async function storeExactBytes(scratch: Repo): Promise<Entry[]> {
  const autocrlf = await git(scratch, ['config', '--type=bool-or-str', 'core.autocrlf'], { accept: 'any' });
  const candidates = await listEntries(scratch, ['', 'false'].includes(autocrlf) ? WITH_CONVERSION : []);
  const converted = await convertedFiles(scratch, scratch.root, candidates);
  if (converted.length === 0) return [];
  const input = converted.map(({ path }) => `${quote(path)}\n`).join('');
  const ids = (await git(scratch, ['hash-object', '-w', '--no-filters', '--stdin-paths'], { input })).split('\n');
  return converted.map((entry, position) => ({ ...entry, id: ids[position] ?? entry.id }));
}

/**
 * The entries whose file in `folder` is not their blob; a conversion shows in the size.
 * Files with a filter are left to it: large or encrypted ones must not enter the repository as they are.
 */
export async function convertedFiles(repo: Repo, folder: string, entries: Entry[]): Promise<Entry[]> {
  const files = entries.filter(isRegularFile);
  if (files.length === 0) return [];
  const input = files.map(({ id }) => `${id}\n`).join('');
  const sizes = (await git(repo, ['cat-file', '--buffer', '--batch-check=%(objectsize)'], { input })).split('\n');
  const resized: Entry[] = [];
  for (const [position, file] of files.entries()) {
    if (position % STATS_PER_TICK === 0) await breathe();
    const stat = statOf(folder, file.path);
    if (stat?.isFile() && stat.size !== Number(sizes[position])) resized.push(file);
  }
  if (resized.length === 0) return [];
  const paths = fieldsInput(resized.map(({ path }) => path));
  const answers = await gitFields(repo, ['check-attr', '-z', '--stdin', 'filter'], paths);
  return resized.filter((_, position) => ['unspecified', 'unset'].includes(answers[position * 3 + 2] ?? ''));
}

/** `--stdin-paths` has no `-z`, but reads C-style quoting. */
function quote(path: BytePath): string {
  return `"${path.replace(/[^\w./-]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}
