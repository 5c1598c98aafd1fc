import { createHash } from 'node:crypto';
import { LIMITS } from '../core/limits.ts';
import type { LargeFile } from '../core/workspace.ts';
import { isOn } from './config.ts';
import type { Repo } from './git.ts';
import { blobIdOf } from './objects.ts';
import { pacer } from './pace.ts';
import { type BytePath, statOf } from './paths.ts';
import { Recent } from './recent.ts';
import { Readings, stampOf } from './stamps.ts';
import { EXECUTABLE, REGULAR } from './trees.ts';

const idsByRoot = new Recent<Readings<string | undefined>>(LIMITS.rememberedFolders);

/** Those of the paths that are too large to copy. Beyond a size that takes long even to read, the id is of the stamp. */
export async function largeAmong(repo: Repo, paths: BytePath[]): Promise<LargeFile[]> {
  const { root } = repo;
  const ids = idsByRoot.get(root) ?? idsByRoot.set(root, new Readings(LIMITS.rememberedFiles));
  const hasModes = isOn(await repo.config(), 'core.filemode', true);
  const large: LargeFile[] = [];
  const pace = pacer();
  for (const path of paths) {
    await pace();
    const stat = statOf(root, path);
    if (!stat?.isFile() || stat.size <= LIMITS.keptFileBytes) continue;
    const read = stat.size > LIMITS.hashedFileBytes ? undefined : await ids.of(path, stat, () => blobIdOf(repo, path));
    // The number of a disk can change when the machine restarts.
    const id =
      read ??
      createHash('sha1')
        .update(stampOf({ ...stat, dev: 0 }))
        .digest('hex');
    large.push({ path, mode: hasModes && stat.mode & 0o100 ? EXECUTABLE : REGULAR, id });
  }
  return large;
}

export function isAmong(files: LargeFile[] | undefined, { path, mode, id }: LargeFile): boolean {
  return files?.some((file) => file.path === path && file.mode === mode && file.id === id) ?? false;
}
