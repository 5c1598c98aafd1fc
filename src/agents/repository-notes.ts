import { closeSync, existsSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { byteLength, headOf } from '../core/text.ts';
import { isCredential } from '../policy/paths/names.ts';

/** A file of instructions. */
export interface Note {
  path: string;
  text: string;
}

type NotesOptions = { followsImports?: boolean; maxBytes?: number };

/** These can hold an agent's login, or a server's. */
const AGENT_SETTINGS = /(^|\/)(settings(\.local)?\.json|\.mcp\.json|opencode\.jsonc?|\.codex\/config\.toml)$/i;
const CODE = /^ *(```|~~~)[\s\S]*?(^ *\1|$(?![\s\S]))|`[^`\n]*`/gm;
const IMPORT = /(?<=^|[\s*])@((?:\\ |[^\s*\\]){1,300})/g;

/**
 * The instruction files from the git root down to `cwd` (outside git, those of `cwd` alone), as text for a model.
 * Each folder gives the first of `names` that it has. Empty where there are none.
 */
export function repositoryNotes(
  cwd: string,
  names: readonly string[] = ['AGENTS.md'],
  { followsImports = false, maxBytes = LIMITS.repositoryNotesBytes }: NotesOptions = {},
): string {
  const root = repositoryRoot(cwd);
  const notes = foldersDownTo(realpathSync(cwd), root).flatMap(
    (folder) => names.map((name) => readNote(root, join(folder, name))).find((note) => note?.text.trim()) ?? [],
  );
  return followsImports ? notesText(withImports(root, notes)) : notesText(notes, maxBytes);
}

/** The git root, or outside git the folder itself, with no links in its path. */
export function repositoryRoot(cwd: string): string {
  const real = realpathSync(cwd);
  return foldersUpFrom(real).find((folder) => existsSync(join(folder, '.git'))) ?? real;
}

/** The folder itself, then its parent, and so on up. */
export function foldersUpFrom(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}

/** From `root` down to `folder`, both included. Empty if the folder is elsewhere. */
export function foldersDownTo(folder: string, root: string): string[] {
  const upward = foldersUpFrom(folder);
  return upward.slice(0, upward.indexOf(root) + 1).reverse();
}

/** A text file that a model may see unasked: within `root`, also behind links, and no credential. */
export function readNote(root: string, path: string): Note | undefined {
  const isPrivate = (name: string) => {
    const fromRoot = relative(root, name).replaceAll(sep, '/');
    return isCredential(fromRoot) || AGENT_SETTINGS.test(fromRoot);
  };
  const real = fileInside(root, path);
  const text = real && !isPrivate(real) && !isPrivate(path) ? readStart(real) : undefined;
  return text === undefined || text.includes('\0') ? undefined : { path, text };
}

/** Where a plain file really is, if that is within `root` and not in `.git`. */
export function fileInside(root: string, path: string): string | undefined {
  try {
    const real = realpathSync(path);
    const fromRoot = relative(root, real);
    // A cloned link could point at a key, in or out of `.git`, and a named pipe would never end.
    const isOutside = isAbsolute(fromRoot) || fromRoot.split(sep).some((part) => /^\.(\.|git)$/i.test(part));
    return isOutside || !statSync(real).isFile() ? undefined : real;
  } catch {
    return undefined;
  }
}

/**
 * Each note, followed by the files that it names as `@path`, from its own folder or from `base`.
 * A file comes once, and not if `seen` has it.
 */
export function withImports(root: string, notes: readonly Note[], seen = new Set<string>(), base?: string): Note[] {
  const follow = (note: Note | undefined, depth: number): Note[] => {
    const real = note && fileInside(root, note.path);
    if (!note || !real || seen.has(real)) return [];
    seen.add(real);
    const paths = depth < LIMITS.importDepth ? importsOf(note.text) : [];
    return [note, ...paths.flatMap((path) => follow(readNote(root, resolve(base ?? dirname(real), path)), depth + 1))];
  };
  return notes.flatMap((note) => follow(note, 0));
}

/** Notes as one text for a model. The last matters most, so it gets its share of the size limit first. */
export function notesText(notes: readonly Note[], maxBytes: number = LIMITS.instructionsBytes): string {
  let room = maxBytes;
  const sections = notes.toReversed().map(({ path, text }) => {
    const kept = headOf(text, room);
    room -= byteLength(kept);
    const cut = kept === text ? '' : '\n[Cut here. Read the file for the rest.]';
    return `# Instructions from ${path}\n\n${kept.trim()}${cut}`;
  });
  return sections.reverse().join('\n\n');
}

/** A name at the end of a sentence is tried with its full stop and without. */
function importsOf(text: string): string[] {
  const mentions = [...text.replace(CODE, ' ').matchAll(IMPORT)].slice(0, LIMITS.instructionFiles);
  return mentions.flatMap(([, name = '']) => {
    const path = name.replace(/#.*/, '').replaceAll('\\ ', ' ');
    return [...new Set([path, path.replace(/[.,;:!?)]+$/, '')])];
  });
}

function readStart(path: string): string | undefined {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const buffer = Buffer.allocUnsafe(LIMITS.instructionsBytes + 1);
    return buffer.toString('utf8', 0, readSync(file, buffer));
  } catch {
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
