import { createHash } from 'node:crypto';
import {
  chmodSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import type { GitSnapshot, Layer } from '../core/workspace.ts';
import { innerRepo } from './capture.ts';
import { filtersOn } from './filters.ts';
import { type Repo, repoAt, runGit } from './git.ts';
import { parentsOf, statOf, toBytePath, toText } from './paths.ts';
import { isCheckout } from './repository.ts';
import { EXECUTABLE, entriesIn, type TreeEntry } from './trees.ts';

/** One file's content at one moment. A link's bytes are its target. */
export interface FileVersion {
  kind: 'file' | 'executable' | 'link';
  bytes: Buffer;
  /** Its permissions, where it was read from disk. */
  mode?: number;
}

const LINK = '120000';

export function isSameVersion(a: FileVersion | undefined, b: FileVersion | undefined): boolean {
  return a && b ? a.kind === b.kind && a.bytes.equals(b.bytes) : a === b;
}

/** Empty for no file. */
export function digestOfVersion(version: FileVersion | undefined): string {
  return version ? createHash('sha256').update(version.kind).update(version.bytes).digest('base64url') : '';
}

/** Undefined for what is missing, unreadable, over `maxBytes`, or neither a file nor a link. */
export function versionOnDisk(root: string, path: string, maxBytes = Infinity): FileVersion | undefined {
  try {
    const stat = statOf(root, toBytePath(path));
    if (stat?.isSymbolicLink()) return { kind: 'link', bytes: readlinkSync(join(root, path), 'buffer') };
    if (!stat?.isFile() || stat.size > maxBytes) return undefined;
    return {
      kind: stat.mode & 0o100 ? 'executable' : 'file',
      bytes: readFileSync(join(root, path)),
      mode: stat.mode & 0o777,
    };
  } catch {
    return undefined;
  }
}

/** Those of the paths that the snapshot holds. */
export async function versionsIn(snapshot: GitSnapshot, paths: string[], env: Environment) {
  const versions = new Map<string, FileVersion>();
  for (const { layer, repo, own } of layersFor(snapshot, paths, env)) {
    const entries = await entriesIn(repo, layer.exact, own);
    const filters = await filtersOn(
      repo,
      entries.map(({ path }) => path),
    );
    const contents = await readBlobs(repo, entries);
    for (const [index, { path, mode, id }] of entries.entries()) {
      // A snapshot holds a file with a filter, such as Git LFS, in its stored form.
      const smudge = ['cat-file', '--filters', `--path=${toText(path)}`, id];
      const bytes = filters.get(path) === 'run' ? (await runGit(repo, smudge)).stdout : contents[index];
      const kind = mode === LINK ? 'link' : mode === EXECUTABLE ? 'executable' : 'file';
      if (bytes) versions.set(toText(layer.prefix + path), { kind, bytes });
    }
  }
  return versions;
}

/** Each repository of the snapshot that holds some of the paths, with those as byte paths from its own root. */
export function layersFor({ root, outer, nested }: GitSnapshot, paths: string[], env: Environment) {
  const layers = [outer, ...nested];
  const holderOf = (path: string) => layers.findLast(({ prefix }) => path.startsWith(prefix));
  const bytePaths = paths.map(toBytePath);
  return layers.flatMap((layer: Layer) => {
    const own = bytePaths.filter((path) => holderOf(path) === layer).map((path) => path.slice(layer.prefix.length));
    const repo = innerRepo(repoAt(root, env), layer.prefix.slice(0, -1));
    return own.length > 0 && isCheckout(repo.root) ? { layer, repo, own } : [];
  });
}

/**
 * Puts a version in place by one rename, or deletes the file. False, with nothing written, where a folder
 * stands at the path or a link above it: through one, a file outside `root` could be overwritten.
 */
export function writeVersion(root: string, path: string, version: FileVersion | undefined): boolean {
  const isBlocked = (parent: string) => statOf(root, parent)?.isDirectory() === false;
  const present = statOf(root, toBytePath(path));
  if (parentsOf(toBytePath(path)).some(isBlocked) || present?.isDirectory()) return false;
  const target = join(root, path);
  if (!version) {
    rmSync(target, { force: true });
    return true;
  }
  const draft = `${target}.legate-new`;
  mkdirSync(dirname(target), { recursive: true });
  rmSync(draft, { force: true });
  if (version.kind === 'link') symlinkSync(version.bytes, draft);
  else {
    // Git knows only the executable bit, and a private file must stay private.
    const mode = present?.isFile() ? (present.mode & 0o666) | 0o400 : 0o644;
    writeFileSync(draft, version.bytes, { mode: 0o600 });
    chmodSync(draft, version.mode ?? (version.kind === 'executable' ? mode | ((mode & 0o444) >> 2) : mode));
  }
  renameSync(draft, target);
  return true;
}

async function readBlobs(repo: Repo, entries: TreeEntry[]): Promise<Buffer[]> {
  if (entries.length === 0) return [];
  const input = entries.map(({ id }) => `${id}\n`).join('');
  const { stdout } = await runGit(repo, ['cat-file', '--batch=%(objectsize)'], { input });
  let position = 0;
  return entries.map(() => {
    const start = stdout.indexOf('\n', position) + 1;
    const end = start + Number(stdout.subarray(position, start));
    position = end + 1;
    return stdout.subarray(start, end);
  });
}
