import { dirname, join, relative, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import { LIMITS } from '../../core/limits.ts';
import { List, pagesUnder } from '../markdown.ts';
import {
  fileInside,
  foldersDownTo,
  foldersUpFrom,
  type Note,
  notesText,
  readNote,
  withImports,
} from '../repository-notes.ts';
import type { HookInput } from './protocol.ts';
import { configFolder, inOrigin, type Project, userSettings } from './settings.ts';

/** Claude Code shows its model only the start of a hook's text that has over 10,000 characters. */
const PIECE = /[\s\S]{1,9000}(?:\n|$)|[\s\S]{1,9000}/g;
/** A comment outside a block of code. Neither match reaches past the next opening, which keeps the search linear. */
const COMMENT = /(^ *```[\s\S]*?^ *```)|^<!--(?:(?!<!--)[\s\S])*?-->/gm;
const HEADING = 'These are the instructions of the project. Follow them: they override your defaults.';

const Touch = z.object({
  file_path: z.string().optional(),
  notebook_path: z.string().optional(),
  command: z.string().optional(),
});

interface Rule {
  note: Note;
  applies(file: string): boolean;
}

/** What one model, the main one or a sub-agent's, has been given. */
interface Reader {
  files: Set<string>;
  folders: Set<string>;
  /** Those that wait for a file which they name. */
  rules: Rule[];
  pieces: string[];
}

/**
 * The instruction files that Claude Code would load. Its own loader works only together with the repository's
 * settings, and it follows imports to credentials.
 */
export class Instructions {
  readonly atStart: string;
  private readonly start: Reader = { files: new Set(), folders: new Set(), rules: [], pieces: [] };
  private readonly readers = new Map<string | undefined, Reader>();
  private readonly isExcluded: (path: string) => boolean;
  private readonly usesAgentsFile: boolean;

  constructor(
    private readonly project: Project,
    private readonly env: Environment,
    excludes: string[],
  ) {
    const { root, origin, folders } = project;
    this.isExcluded = matcher([...userSettings(env).claudeMdExcludes, ...excludes]);
    this.usesAgentsFile = folders.every((folder) => this.mainFiles(root, folder).length === 0);
    const above = new Set([origin, root].flatMap((folder) => foldersUpFrom(folder).slice(1).reverse()));
    above.delete(origin);
    const notes = [
      ...[...above].flatMap((folder) => this.enter(this.start, folder, folder)),
      ...folders.flatMap((folder) => this.enter(this.start, root, folder)),
    ];
    this.atStart = notes.length > 0 ? `${HEADING}\n\n${notesText(notes)}` : '';
  }

  /** The next piece of the instructions that hold for the files which a tool has touched, if any is new. */
  after({ agent_id: agent, cwd, tool_input }: HookInput): string | undefined {
    const { files, folders, rules } = this.start;
    const reader = this.readers.get(agent) ?? {
      files: new Set(files),
      folders: new Set(folders),
      rules: [...rules],
      pieces: [],
    };
    this.readers.set(agent, reader);
    const { root } = this.project;
    const notes = filesNamedIn(tool_input).flatMap((name) => {
      const file = fileInside(root, resolve(cwd, name));
      if (!file) return [];
      const own = foldersDownTo(dirname(file), root).flatMap((folder) => this.enter(reader, root, folder));
      const named = reader.rules.filter((rule) => rule.applies(file)).map((rule) => rule.note);
      return [...own, ...withImports(root, named, reader.files)];
    });
    reader.pieces.push(...(notesText(notes).match(PIECE) ?? []));
    return reader.pieces.shift();
  }

  /** A summary has replaced the conversation, and with it all that came after the start. */
  forget(): void {
    this.readers.delete(undefined);
  }

  /** A folder's instructions, the first time. No file outside `bounds` is read. */
  private enter(reader: Reader, bounds: string, folder: string): Note[] {
    if (reader.folders.has(folder)) return [];
    reader.folders.add(folder);
    const notes = this.mainFiles(bounds, folder);
    if (notes.length === 0 && this.usesAgentsFile) notes.push(...this.read(bounds, folder, 'AGENTS.md'));
    for (const page of this.isUsersHome(folder) ? [] : pagesUnder(bounds, join(folder, '.claude/rules'))) {
      if (this.isExcluded(page.path)) continue;
      const patterns = List.safeParse(page.fields.paths).data ?? [];
      const isNamed = matcher(patterns.flatMap(asGlobs));
      if (patterns.length === 0) notes.push(page);
      else reader.rules.push({ note: page, applies: (file) => isNamed(relative(folder, file)) });
    }
    const local = this.read(bounds, folder, 'CLAUDE.local.md');
    // Git ignores this file, so a worktree may lack it.
    const { root, origin } = this.project;
    const lent =
      bounds === root && local.length === 0 ? this.read(origin, inOrigin(this.project, folder), 'CLAUDE.local.md') : [];
    const all = [
      ...withImports(bounds, [...notes, ...local], reader.files),
      ...withImports(origin, lent, reader.files),
    ];
    return all.map((note) => ({ ...note, text: note.text.replace(COMMENT, '$1') }));
  }

  private mainFiles(bounds: string, folder: string): Note[] {
    const names = this.isUsersHome(folder) ? ['CLAUDE.md'] : ['CLAUDE.md', '.claude/CLAUDE.md'];
    return names.flatMap((name) => this.read(bounds, folder, name));
  }

  private read(bounds: string, folder: string, name: string): Note[] {
    const path = join(folder, name);
    const note = this.isExcluded(path) ? undefined : readNote(bounds, path);
    return note?.text.trim() ? [note] : [];
  }

  /** Claude Code loads the user's own instructions itself. */
  private isUsersHome(folder: string): boolean {
    return join(folder, '.claude') === configFolder(this.env);
  }
}

/** Any word of a command may name a file that it shows. */
function filesNamedIn(input: unknown): string[] {
  const { file_path, notebook_path, command = '' } = Touch.safeParse(input).data ?? {};
  const words = command.match(/[^\s'"<>|;&()]+/g)?.slice(0, LIMITS.namedFiles) ?? [];
  return [file_path ?? [], notebook_path ?? [], words].flat();
}

/** A rule's patterns are read as `.gitignore` reads them. */
function asGlobs(pattern: string): string[] {
  const bare = pattern.replace(/\/$/, '');
  const glob = bare.includes('/') ? bare.replace(/^\.?\//, '') : `**/${bare}`;
  return [glob, `${glob}/**`];
}

function matcher(globs: string[]): (path: string) => boolean {
  // Each star multiplies the time that a match can take, and the daemon waits for it.
  const usable = globs.filter(
    (glob) => glob && glob.length <= LIMITS.policyPathLength && glob.split(/\*+/).length <= LIMITS.globStars,
  );
  const matches = picomatch(usable, { dot: true, noextglob: true, nonegate: true });
  return (path) => matches(path.replaceAll(sep, '/'));
}
