import { createHash, type Hash } from 'node:crypto';
import { createReadStream, type Dirent, lstatSync, readdirSync } from 'node:fs';
import { readlink, realpath, stat } from 'node:fs/promises';
import { codeOf, LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { pacer } from './pace.ts';
import { type BytePath, onDisk, readRegularFile, toText } from './paths.ts';

/** What merely running tests and linters leaves behind. */
export const TOOL_CACHES = new Set([
  ...['.nyc_output', '.eslintcache', '.turbo', '.parcel-cache', '.gradle', '.DS_Store'],
  ...['__pycache__', '.pytest_cache', '.mypy_cache', '.ruff_cache', '.hypothesis', '.tox', '.nox', '.coverage'],
]);

const CACHES = new Set([...TOOL_CACHES, 'node_modules', '.venv']);

const READ_AT_ONCE_BYTES = 256 * 1024;
const READ_IN_PARTS = { highWaterMark: 1024 * 1024 };

interface WalkOptions {
  followLinks: boolean;
  /** Names that are walked even though they are those of caches. */
  wantedCaches?: string[];
  /** Gives the entries to look at in the folder with this prefix. By default, all. */
  list?: (prefix: BytePath) => Promise<Dirent[]>;
}

/** Every file and link under `root` but git's own and caches, in a fixed order. Git's ignore rules play no part. */
export async function* walkFiles(root: string, options: WalkOptions): AsyncGenerator<BytePath> {
  const { followLinks, wantedCaches, list } = options;
  const pace = pacer();
  const followed = new Set<string>();
  let count = 0;

  async function* walk(prefix: BytePath): AsyncGenerator<BytePath> {
    for (const entry of list ? await list(prefix) : entriesOf(root, prefix)) {
      await pace();
      if (entry.name === '.git' || (CACHES.has(entry.name) && !wantedCaches?.includes(entry.name))) continue;
      if (++count > LIMITS.searchedFiles) {
        throw new LegateError('limit', `${root} holds over ${LIMITS.searchedFiles} files. Pass a narrower cwd.`);
      }
      const path = prefix + entry.name;
      if (!entry.isDirectory()) yield path;
      if (entry.isDirectory() || (followLinks && entry.isSymbolicLink() && (await leadsSomewhereNew(path)))) {
        yield* walk(`${path}/`);
      }
    }
  }

  async function leadsSomewhereNew(link: BytePath): Promise<boolean> {
    const target = await realpath(onDisk(root, link)).catch(() => root);
    const isAboveRoot = `${root}/`.startsWith(target.replace(/\/?$/, '/'));
    if (isAboveRoot || followed.has(target)) return false;
    followed.add(target);
    return true;
  }

  yield* walk('');
}

/** A text that changes with the file's mode, its content and, for a link, its target and the content there. */
export async function hashFile(
  root: string,
  path: BytePath,
  maxBytes = Infinity,
): Promise<{ hash: string; bytesRead: number }> {
  const file = onDisk(root, path);
  const hash = createHash('sha256');
  let bytesRead = 0;
  try {
    let info = lstatSync(file);
    if (info.isSymbolicLink()) {
      hash.update(`link ${toText(await readlink(file, 'latin1'))}\0`);
      info = await stat(file);
    }
    hash.update(`${info.mode}\0`);
    // Pipes and devices are never opened: reading one may not end.
    if (info.isFile() && info.size > maxBytes) hash.update(`${info.size} ${info.mtimeMs} ${info.ctimeMs}`);
    else if (info.isFile()) {
      bytesRead = info.size;
      await feedFile(hash, root, path, info.size);
    }
  } catch (error) {
    if (!isOutOfReach(error)) throw error;
    hash.update(`unreadable ${codeOf(error)}`);
  }
  return { hash: hash.digest('base64url'), bytesRead };
}

/** Adds a regular file's content to a hash. */
export async function feedFile(hash: Hash, root: string, path: BytePath, size: number): Promise<void> {
  const file = onDisk(root, path);
  if (size > READ_AT_ONCE_BYTES) for await (const chunk of createReadStream(file, READ_IN_PARTS)) hash.update(chunk);
  else hash.update(readRegularFile(file));
}

/** In the order of their names. None for a folder that cannot be read. */
export function entriesOf(root: string, prefix: BytePath): Dirent[] {
  try {
    const entries = readdirSync(onDisk(root, prefix), { withFileTypes: true, encoding: 'latin1' });
    return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch (error) {
    if (isOutOfReach(error)) return [];
    throw error;
  }
}

function isOutOfReach(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'ELOOP', 'EBUSY', 'ENAMETOOLONG'].includes(codeOf(error) ?? '');
}
