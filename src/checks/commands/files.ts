import { readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

export type ReadFile = (absolutePath: string) => string | undefined;

const LARGEST_SCRIPT_BYTES = 1024 * 1024;

/** Only a plain file: reading a pipe would never end. */
export function readFromDisk(path: string): string | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() && stats.size <= LARGEST_SCRIPT_BYTES ? readFileSync(path, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}

/** The folder, then each one that holds it. */
export function foldersUp(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUp(parent)];
}
