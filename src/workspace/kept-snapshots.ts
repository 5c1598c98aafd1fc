import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Capture, Layer } from '../core/workspace.ts';
import { git, type Repo } from './git.ts';
import { LEGATE_REFS } from './history.ts';
import { digestOf } from './manifest.ts';
import { writeObject } from './objects.ts';
import { readOrEmpty } from './repository.ts';

const SNAPSHOT_REFS = `${LEGATE_REFS}snapshots/`;
/** In a task's private folder. Each line has a time, and the ids of objects that Legate had stored for it by then. */
const RECORD_FILE = 'objects';

/** Objects that were stored for a task. With them goes all that they lead to. */
export interface StoredObjects {
  ids: string[];
  /** When the last was written. */
  time: number;
}

/** Shields a layer from gc. The ref names a tree, not a commit, so that it stays out of `git log --all`. */
export async function keepLayer(repo: Repo, layer: Layer, name: string): Promise<void> {
  const { prefix, exact, staged, tree, unseen } = layer;
  // In the order of their names, as git requires.
  const entries = Object.entries({
    '40000 exact': exact,
    '40000 staged': staged,
    '40000 tree': tree,
    '100644 unseen': unseen,
  });
  const content = entries.flatMap(([entry, id]) => (id ? [Buffer.from(`${entry}\0`), Buffer.from(id, 'hex')] : []));
  await keepTree(repo, await writeObject(repo, 'tree', Buffer.concat(content)), name, prefix);
}

export async function keepTree(repo: Repo, tree: string, name: string, prefix: string): Promise<void> {
  // A worktree inside the checkout shares its refs, so each layer needs its own name.
  await git(repo, ['update-ref', SNAPSHOT_REFS + name + (prefix && `.${digestOf(prefix)}`), tree]);
}

/** Deletes the refs that were kept as `folder/…`, and gives the objects that they named. */
export async function releaseLayers(repo: Repo, folder: string): Promise<string[]> {
  const listing = await git(repo, ['for-each-ref', '--format=%(refname) %(objectname)', `${SNAPSHOT_REFS}${folder}/`]);
  const refs = listing.split('\n').filter(Boolean);
  if (refs.length > 0)
    await git(repo, ['update-ref', '--stdin'], { input: refs.map((ref) => `delete ${ref}\n`).join('') });
  return refs.map((ref) => ref.slice(ref.indexOf(' ') + 1));
}

export function objectsOf({ staged, tree, exact, unseen }: Capture): string[] {
  return [staged ?? tree, tree, exact, unseen];
}

/** Most snapshots have no ref, so only this tells later what they put in the repository. */
export function recordObjects(stateDir: string, ids: string[]): void {
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  appendFileSync(join(stateDir, RECORD_FILE), `${[Date.now(), ...new Set(ids)].join(' ')}\n`, { mode: 0o600 });
}

export function recordedObjects(stateDir: string): StoredObjects {
  const text = readOrEmpty(join(stateDir, RECORD_FILE));
  return { ids: [...new Set(text.match(/\b[0-9a-f]{40,}\b/g))], time: Number(text.match(/^\d+(?= )/gm)?.at(-1) ?? 0) };
}
