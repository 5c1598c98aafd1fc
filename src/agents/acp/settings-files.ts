import { type Dirent, readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { parse as parseJsonc } from 'jsonc-parser';
import { readTextFile } from '../../config/text-file.ts';
import { LIMITS } from '../../core/limits.ts';
import { fileInside } from '../repository-notes.ts';

/** A JSON file that may have comments. Undefined where it is missing or too large. */
export function readSettings(path: string): unknown {
  try {
    return parseJsonc(readTextFile(path, LIMITS.configBytes), [], { allowTrailingComma: true });
  } catch {
    return undefined;
  }
}

/** The same for a file that a repository brings, which may be a link to anywhere. */
export function readRepositorySettings(root: string, path: string): unknown {
  const real = fileInside(root, path);
  return real === undefined ? undefined : readSettings(real);
}

/**
 * The files and links under `folder` whose path from it, with forward slashes, is wanted. The nearest come first.
 * It enters no linked folder, and none of git's or of dependencies.
 */
export function filesUnder(folder: string, isWanted: (path: string) => boolean): string[] {
  const folders = [folder];
  const found: string[] = [];
  for (const current of folders) {
    for (const entry of entriesOf(current)) {
      const path = join(current, entry.name);
      if (entry.isDirectory()) {
        const isSkipped = /^(\.git|node_modules|\.venv)$/.test(entry.name) || folders.length >= LIMITS.searchedFolders;
        if (!isSkipped) folders.push(path);
      } else if (isWanted(relative(folder, path).replaceAll(sep, '/'))) {
        found.push(path);
      }
    }
  }
  return found.slice(0, LIMITS.instructionFiles);
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
