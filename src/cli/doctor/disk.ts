import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Home } from '../../config/home.ts';
import { forEachAtOnce } from '../../workspace/file-list.ts';
import { formatBytes } from '../format.ts';

const BLOCK_BYTES = 512;

/** What Legate's two folders take up, by kind, and how to get it back. */
export async function describeDisk({ root, work, database, logs }: Home): Promise<string> {
  const counted = new Set<string>();
  const kinds: [name: string, paths: string[]][] = [
    ['records', [database, `${database}-wal`]],
    ['logs', [logs]],
    ['worktrees', [join(work, 'worktrees')]],
    ['sandbox caches', [join(work, 'caches')]],
    ['other', [root, work]],
  ];
  const parts = [];
  for (const [name, paths] of kinds) parts.push({ name, bytes: await bytesUnder(paths, counted) });
  const total = parts.reduce((sum, { bytes }) => sum + bytes, 0);
  const list = parts.map(({ name, bytes }) => `${name} ${formatBytes(bytes)}`).join(', ');
  return `${formatBytes(total)}: ${list}. "legate prune", "rm" and "discard" free it.`;
}

/** Follows no link, and leaves out what has been counted, such as a file's second name. */
async function bytesUnder(paths: string[], counted: Set<string>): Promise<number> {
  let bytes = 0;
  for (let level = paths; level.length > 0; ) {
    const below: string[] = [];
    await forEachAtOnce(level, async (path) => {
      const stats = await lstat(path).catch(() => undefined);
      const identity = `${stats?.dev} ${stats?.ino}`;
      if (!stats || counted.has(identity)) return;
      counted.add(identity);
      bytes += stats.blocks * BLOCK_BYTES;
      if (stats.isDirectory()) for (const name of await readdir(path).catch(() => [])) below.push(join(path, name));
    });
    level = below;
  }
  return bytes;
}
