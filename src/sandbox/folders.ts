import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Home, makePrivateFolder, realPathOf } from '../config/home.ts';
import { removeFolder } from '../workspace/remove-folder.ts';

/** Inside the machine's /tmp, which every sandbox hides, and short enough for a socket's path. */
const TMP_ROOT = join(realPathOf('/tmp'), `legate-tmp-${process.getuid?.()}`);

/** What a session's or a check's commands see as /tmp. */
export function tmpFolderOf(id: string): string {
  return join(TMP_ROOT, id);
}

/** Where the proxy of the sandbox with this folder listens. */
export function socketPathOf(folder: string): string {
  return join(TMP_ROOT, `${basename(folder)}.sock`);
}

export function makeTmpFolder(id: string): string {
  makePrivateFolder(TMP_ROOT);
  mkdirSync(tmpFolderOf(id), { recursive: true, mode: 0o700 });
  return tmpFolderOf(id);
}

export function removeTmpFolder(id: string): Promise<void> {
  return removeFolder(tmpFolderOf(id)).catch(() => {});
}

/** Holds a folder for each open sandbox, with its entry program. */
export function sandboxesFolderOf(home: Home): string {
  return join(home.work, 'sandboxes');
}
