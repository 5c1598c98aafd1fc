import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { realPathOf } from '../config/home.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { ManifestSnapshot } from '../core/workspace.ts';
import { type BytePath, toText } from './paths.ts';
import { hashFile, walkFiles } from './walk.ts';

export interface PathChange {
  path: BytePath;
  change: 'added' | 'modified' | 'deleted';
}

const manifestSchema = z.array(z.tuple([z.string(), z.string()]));

export async function takeManifest(root: string, stateDir: string): Promise<ManifestSnapshot> {
  const ownFiles = join(realPathOf(stateDir), '/');
  const hashes: [BytePath, string][] = [];
  let bytes = 0;
  let isPartial = false;
  for await (const path of walkFiles(root, { followLinks: false })) {
    if (join(root, toText(path)).startsWith(ownFiles)) continue;
    isPartial = hashes.length >= LIMITS.manifestFiles || bytes >= LIMITS.manifestBytes;
    if (isPartial) break;
    const { hash, bytesRead } = await hashFile(root, path, LIMITS.manifestFileBytes);
    hashes.push([path, hash]);
    bytes += bytesRead;
  }
  return writeManifest(root, stateDir, hashes, isPartial);
}

/** `before`, with `to`'s version of each file that changed between `from` and `to`. */
export async function carryManifest(
  stateDir: string,
  before: ManifestSnapshot,
  from: ManifestSnapshot,
  to: ManifestSnapshot,
): Promise<ManifestSnapshot> {
  const [hashes, latest] = await Promise.all([readManifest(before), readManifest(to)]);
  for (const { path } of await compareManifests(from, to)) {
    const hash = latest.get(path);
    if (hash === undefined) hashes.delete(path);
    else hashes.set(path, hash);
  }
  const walkingKey = (path: BytePath) => path.replaceAll('/', '\0');
  const sorted = [...hashes].sort(([a], [b]) => (walkingKey(a) < walkingKey(b) ? -1 : 1));
  return { ...(await writeManifest(before.root, stateDir, sorted, before.isPartial)), hidden: before.hidden };
}

async function writeManifest(
  root: string,
  stateDir: string,
  hashes: [BytePath, string][],
  isPartial: boolean,
): Promise<ManifestSnapshot> {
  const folder = manifestFolder(root, stateDir);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const text = JSON.stringify(hashes);
  const file = join(folder, `${digestOf(text)}.json`);
  const draft = join(folder, randomUUID());
  await writeFile(draft, text, { mode: 0o600 });
  await rename(draft, file);
  // Two partial views that look alike do not prove that nothing changed.
  return { kind: 'manifest', root, id: digestOf(isPartial ? draft : text), canUndo: false, file, isPartial };
}

export function hasManifest(root: string, stateDir: string): boolean {
  return existsSync(manifestFolder(root, stateDir));
}

export async function compareManifests(from: ManifestSnapshot, to: ManifestSnapshot): Promise<PathChange[]> {
  const [before, after] = await Promise.all([readManifest(from), readManifest(to)]);
  const changes: PathChange[] = [];
  for (const [path, hash] of after) {
    if (before.has(path) && before.get(path) !== hash) changes.push({ path, change: 'modified' });
  }
  for (const path of missingFrom(before, from.isPartial, after)) changes.push({ path, change: 'added' });
  for (const path of missingFrom(after, to.isPartial, before)) changes.push({ path, change: 'deleted' });
  const hidden = new Set(from.hidden);
  return changes.filter(({ path }) => !hidden.has(toText(path)));
}

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 40);
}

/** Both are in walking order, so a partial manifest says nothing about what follows the last file that they share. */
function missingFrom(manifest: Map<BytePath, string>, isPartial: boolean, other: Map<BytePath, string>): BytePath[] {
  const paths = [...other.keys()];
  const covered = isPartial ? paths.slice(0, paths.findLastIndex((path) => manifest.has(path)) + 1) : paths;
  return covered.filter((path) => !manifest.has(path));
}

async function readManifest({ file, root }: ManifestSnapshot): Promise<Map<BytePath, string>> {
  try {
    return new Map(manifestSchema.parse(JSON.parse(await readFile(file, 'utf8'))));
  } catch {
    throw new LegateError(
      'not_found',
      `The record of ${root} in ${file} is gone or damaged. Look at the folder itself.`,
    );
  }
}

function manifestFolder(root: string, stateDir: string): string {
  return join(stateDir, 'manifests', digestOf(root));
}
