import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { messageOf } from '../core/errors.ts';
import { wordsIn } from '../policy/paths/names.ts';
import { accessTo, type FileRules } from './file-rules.ts';

/** A path that no mount can guard, and that would be used outside the sandbox. It is looked at after each command. */
interface Watched {
  path: string;
  /** Where it leads, if it is a link. Otherwise it does not exist. */
  link?: string;
}

/** A stub for a file would be committed, or read by an agent. So a command can make these, and loses them at its end. */
const AGENT_FILES = ['.mcp.json', 'opencode.json', 'opencode.jsonc'];
/** Programs that an agent starts by name for itself, or that are let out by name. */
const RUN_OUTSIDE = wordsIn(
  'sh bash zsh env node git gh ssh docker sudo rg ps pgrep which legate claude codex gemini opencode copilot',
);

export function watchedPaths(root: string, searchPath: string, rules: FileRules): Watched[] {
  const isWritable = (path: string) => accessTo(path, rules) === 'write';
  // With an active venv, PATH leads into the workspace.
  const folders = searchPath.split(':').filter(isAbsolute).map(realPathOf).filter(isWritable);
  const missing = [
    ...AGENT_FILES.map((name) => join(root, name)),
    ...folders.flatMap((folder) => RUN_OUTSIDE.map((name) => join(folder, name))),
  ].filter((path) => isWritable(path) && !existsSync(path));
  // A mount covers what a link leads to, and not the link.
  const links = rules.readOnly.filter((path) => isWritable(dirname(path)) && linkAt(path) !== undefined);
  return [...missing, ...links].map((path) => ({ path, link: linkAt(path) }));
}

/** Makes the path as it was. What took its place goes to `folder`, since it may be the user's. Says what was done. */
export function putBack({ path, link }: Watched, folder: string): string | undefined {
  try {
    // Through a link in the place of its folder, the path would be someone else's file.
    if (!existsSync(dirname(path)) || realPathOf(dirname(path)) !== dirname(path)) return undefined;
    const isThere = lstatSync(path, { throwIfNoEntry: false }) !== undefined;
    if (link === undefined ? !isThere : linkAt(path) === link) return undefined;
    const kept = isThere ? ` It was moved to ${setAside(path, folder)}.` : '';
    if (link === undefined)
      return `${path} would be used outside the sandbox, and appeared while a command ran.${kept}`;
    symlinkSync(link, path);
    return `${path} is a protected link, and changed while a command ran.${kept} The link was put back.`;
  } catch (error) {
    return `${path} would be used outside the sandbox, and changed while a command ran. Look at it: ${messageOf(error)}`;
  }
}

function setAside(path: string, folder: string): string {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const kept = join(mkdtempSync(join(folder, `${Date.now()}-`)), basename(path));
  try {
    renameSync(path, kept);
  } catch {
    // It is on another file system.
    cpSync(path, kept, { recursive: true, verbatimSymlinks: true });
    rmSync(path, { recursive: true, force: true });
  }
  return kept;
}

function linkAt(path: string): string | undefined {
  return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined;
}
