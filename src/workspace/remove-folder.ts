import { chmod, lstat, readdir, rm, rmdir, unlink } from 'node:fs/promises';
import { codeOf } from '../core/errors.ts';
import { forEachAtOnce } from './file-list.ts';
import { type BytePath, onDisk } from './paths.ts';

/**
 * Deletes a folder, if it is there, and follows no link. `fs.rm` starts on all files at once, which stalls the daemon
 * for a large node_modules, and fails at a read-only folder such as Go's module cache.
 */
export async function removeFolder(root: string): Promise<void> {
  if (!(await lstat(root).catch(unlessGone))?.isDirectory()) return unlink(root).catch(unlessGone);
  const levels: BytePath[][] = [];
  for (let level = ['']; level.length > 0; ) {
    const [folders, files]: [BytePath[], BytePath[]] = [[], []];
    await forEachAtOnce(level, async (folder) => {
      await chmod(onDisk(root, folder), 0o700).catch(() => {});
      const entries = await readdir(onDisk(root, folder), { withFileTypes: true, encoding: 'latin1' }).catch(
        unlessGone,
      );
      for (const entry of entries ?? []) (entry.isDirectory() ? folders : files).push(`${folder}${entry.name}`);
    });
    await forEachAtOnce(files, (file) => unlink(onDisk(root, file)).catch(unlessGone));
    levels.unshift(level);
    level = folders.map((folder) => `${folder}/`);
  }
  // Something that still runs there may have written a file meanwhile.
  const again = (folder: BytePath) => rm(onDisk(root, folder), { recursive: true, force: true, maxRetries: 3 });
  for (const level of levels)
    await forEachAtOnce(level, (folder) => rmdir(onDisk(root, folder)).catch(() => again(folder)));
}

function unlessGone(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}
