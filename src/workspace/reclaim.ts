import { existsSync, lstatSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { forgetCaptures } from './capture-memory.ts';
import { isOn } from './config.ts';
import { git, type Repo } from './git.ts';
import type { StoredObjects } from './kept-snapshots.ts';
import { looseFileOf } from './objects.ts';
import { pacer } from './pace.ts';
import { gitDirOf, withSharedRepositoryLock } from './repository.ts';

/** What dropped snapshots may have left in one repository. */
export interface Leftovers extends StoredObjects {
  repo: Repo;
}

interface ReclaimOptions {
  /** What work under way has stored, and no ref shields. Asked at the last moment. */
  inUse: () => string[];
  /** Less than this is left to git's gc, since finding what nothing needs takes a walk through all history. */
  minBytes: number;
}

/**
 * Deletes the loose objects that only these snapshots needed, and gives their size.
 * Not `git prune` itself, which would also take what the user may yet recover, such as a dropped stash.
 */
export async function reclaim({ repo, ids, time }: Leftovers, { inUse, minBytes }: ReclaimOptions): Promise<number> {
  const config = await repo.config();
  if (isOn(config, 'extensions.preciousobjects')) return 0;
  const statOfObject = (id: string) => lstatSync(looseFileOf(config, id), { throwIfNoEntry: false });
  // Git renews the date of an object that it is asked to write again, and may be about to point a ref at it.
  const cutoff = Math.max(time + 1, Date.now() - LIMITS.objectGraceSeconds * 1000);
  const isRenewed = (id: string) => (statOfObject(id)?.mtimeMs ?? 0) > cutoff;

  const own = await reachedFrom(repo, ids);
  const sizes = new Map<string, number>();
  const pace = pacer();
  for (const id of own) {
    await pace();
    const stat = statOfObject(id);
    if (stat && stat.mtimeMs <= cutoff) sizes.set(id, stat.size);
  }
  const bytesOf = (some: Iterable<string>) => [...some].reduce((sum, id) => sum + (sizes.get(id) ?? 0), 0);
  if (sizes.size === 0 || bytesOf(sizes.keys()) < minBytes) return 0;

  // A commit that waits for its message has its objects only in the locked index.
  const isCommitting = () => existsSync(join(gitDirOf(repo.root), 'index.lock'));
  const wasCommitting = isCommitting();
  const unreachable = [...(await git(repo, ['prune', '--dry-run'])).matchAll(/^([0-9a-f]{40,}) (\w+)$/gm)].map(
    ([, id = '', type]) => ({ id, type }),
  );
  // A merge in Legate holds objects that no ref names yet.
  return withSharedRepositoryLock(repo.root, async () => {
    const others = unreachable.filter(
      ({ id, type }) => (/commit|tag/.test(type ?? '') && !own.has(id)) || isRenewed(id),
    );
    const needed = await reachedFrom(repo, [...others.map(({ id }) => id), ...inUse()]);
    const unneeded = unreachable.map(({ id }) => id).filter((id) => sizes.has(id) && !needed.has(id));
    if (wasCommitting || isCommitting() || unneeded.some(isRenewed)) return 0;
    forgetCaptures();
    for (const id of unneeded) rmSync(looseFileOf(config, id), { force: true });
    return bytesOf(unneeded);
  });
}

/** These objects and all that they lead to, less much of what HEAD has. */
async function reachedFrom(repo: Repo, ids: string[]): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const args = ['rev-list', '--objects', '--no-object-names', '--missing=allow-any', '--ignore-missing', '--stdin'];
  const listing = await git(repo, args, { input: [...new Set(ids), '^HEAD', '^HEAD^{tree}', ''].join('\n') });
  return new Set(listing.split('\n').filter(Boolean));
}
