import { cpSync, existsSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { FailureError } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { isGuarded, isOutput } from '../policy/paths/names.ts';
import { namesIn, trustedIn } from './git-paths.ts';
import type { Stub } from './stubs.ts';

/** The call's and the user's own limits on the workspace. Each takes a path from the workspace. */
export interface WorkspaceLimits {
  isUnreadable?(path: string): boolean;
  isUnwritable?(path: string, isFolder: boolean): boolean;
}

export interface GuardedPaths {
  hidden: string[];
  readOnly: string[];
}

/** An agent that is running may load hooks from these as soon as they appear. */
const AGENT_FOLDERS = ['.claude', '.codex', '.gemini', '.opencode', '.github'];
/** A stub for a file would be committed, or read by an agent. So a command can make these, and loses them at its end. */
const AGENT_FILES = ['.mcp.json', 'opencode.json', 'opencode.jsonc'];
/** Programs that an agent starts by name for itself, or that are let out by name. */
const RUN_OUTSIDE =
  'sh bash zsh env node git gh ssh docker sudo rg ps pgrep which legate claude codex gemini opencode copilot'.split(
    ' ',
  );
const INSTALLED = /^(\.git|node_modules|\.?venv|site-packages)$/;

/** Looks through the workspace, nearest first, for what has to be mounted apart. */
export async function scanWorkspace(root: string, limits: WorkspaceLimits): Promise<GuardedPaths> {
  const found: GuardedPaths = { hidden: [], readOnly: [] };
  const hasLimits = Boolean(limits.isUnreadable ?? limits.isUnwritable);
  let seen = 0;
  for (let folders = [''], depth = 0; folders.length > 0 && seen < LIMITS.sandboxScanEntries; depth++) {
    const lists = await Promise.all(
      folders.map(async (folder) => {
        const entries = await readdir(join(root, folder), { withFileTypes: true }).catch(() => []);
        return entries.map((entry) => ({
          name: entry.name,
          path: join(folder, entry.name),
          isFolder: entry.isDirectory(),
        }));
      }),
    );
    folders = [];
    for (const { name, path, isFolder } of lists.flat()) {
      seen++;
      // The top folder's own settings are listed afresh for each command.
      const isNested = depth > 0 && depth <= LIMITS.sandboxScanDepth && !isOutput(path);
      if (limits.isUnreadable?.(path)) found.hidden.push(join(root, path));
      else if (limits.isUnwritable?.(path, isFolder)) found.readOnly.push(join(root, path));
      else if (isNested && name === '.git')
        found.readOnly.push(...(isFolder ? trustedIn(join(root, path)) : [join(root, path)]));
      else if (name !== '.git' && isGuarded(name)) isNested && found.readOnly.push(join(root, path));
      else if (
        isFolder &&
        !INSTALLED.test(name) &&
        (hasLimits || (depth < LIMITS.sandboxScanDepth && !isOutput(path)))
      ) {
        folders.push(path);
      }
    }
  }
  if (found.hidden.length > LIMITS.sandboxMounts) {
    throw new FailureError({
      kind: 'sandbox_unavailable',
      message: `Read rules deny ${found.hidden.length} paths in ${root}, and the sandbox can hide ${LIMITS.sandboxMounts}. Deny whole folders, as in Read(private/**).`,
    });
  }
  return { ...found, readOnly: found.readOnly.slice(0, LIMITS.sandboxMounts) };
}

/** The settings of agents, editors and CI in the workspace's top folder. */
export function guardedAtTop(root: string): string[] {
  return namesIn(root).flatMap((name) => (name !== '.git' && isGuarded(name) ? join(root, name) : []));
}

export function agentStubs(root: string): Stub[] {
  return AGENT_FOLDERS.map((name) => ({ path: join(root, name) }));
}

/** What a command must not leave behind, since it would run outside the sandbox. None of these exists yet. */
export function watchedFiles(root: string, searchPath: string, isWritable: (path: string) => boolean): string[] {
  // With an active venv, PATH leads into the workspace.
  const folders = searchPath.split(':').filter(isAbsolute).map(realPathOf).filter(isWritable);
  const paths = [
    ...AGENT_FILES.map((name) => join(root, name)),
    ...folders.flatMap((folder) => RUN_OUTSIDE.map((name) => join(folder, name))),
  ];
  return paths.filter((path) => isWritable(path) && !existsSync(path));
}

/** Moves a file that has appeared into `folder`, since it may be the user's. Gives its new path. */
export function setAside(path: string, folder: string): string | undefined {
  // Through a link in the place of its folder, the path would be someone else's file.
  if (realPathOf(dirname(path)) !== dirname(path) || !lstatSync(path, { throwIfNoEntry: false })) return undefined;
  const kept = join(folder, `${Date.now()}-${basename(path)}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  cpSync(path, kept, { recursive: true, verbatimSymlinks: true });
  rmSync(path, { recursive: true, force: true });
  return kept;
}
