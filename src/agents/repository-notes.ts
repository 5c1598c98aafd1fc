import { closeSync, existsSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { byteLength, headOf } from '../core/text.ts';

/**
 * The instruction files from the git root down to `cwd` (outside git, those of `cwd` alone), as text for a model.
 * Each folder gives the first of `names` that it has. Empty where there are none.
 */
export function repositoryNotes(cwd: string, names: readonly string[] = ['AGENTS.md']): string {
  const folders = foldersUpFrom(realpathSync(cwd));
  const root = folders.find((folder) => existsSync(join(folder, '.git'))) ?? folders[0] ?? cwd;
  const sections: string[] = [];
  let room: number = LIMITS.repositoryNotesBytes;
  // The nearest file matters most, so it gets its share of the size limit first.
  for (const folder of folders.slice(0, folders.indexOf(root) + 1)) {
    const notes = names.map((name) => readInside(root, join(folder, name))).find((found) => found?.text.trim());
    if (!notes) continue;
    const kept = headOf(notes.text, room);
    room -= byteLength(kept);
    const cut = kept === notes.text ? '' : '\n[Cut here. Read the file for the rest.]';
    sections.unshift(`# Instructions from ${notes.path}\n\n${kept.trim()}${cut}`);
  }
  return sections.join('\n\n');
}

/** The folder itself, then its parent, and so on up. */
export function foldersUpFrom(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}

function readInside(root: string, path: string): { path: string; text: string } | undefined {
  try {
    const real = realpathSync(path);
    const fromRoot = relative(root, real);
    // A cloned link could point at a key, in or out of `.git`, and a named pipe would never end.
    const isOutside = isAbsolute(fromRoot) || fromRoot.split(sep).some((part) => part === '..' || part === '.git');
    return isOutside || !statSync(real).isFile() ? undefined : { path, text: readStart(real) };
  } catch {
    return undefined;
  }
}

function readStart(path: string): string {
  const buffer = Buffer.alloc(LIMITS.repositoryNotesBytes + 1);
  const file = openSync(path, 'r');
  try {
    return buffer.toString('utf8', 0, readSync(file, buffer));
  } finally {
    closeSync(file);
  }
}
