import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { FailureError } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { isGuarded, isOutput } from '../policy/paths/names.ts';
import { namesIn } from '../system/folders.ts';
import { trustedIn } from './git-paths.ts';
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

interface Scan extends GuardedPaths {
  /** What the limits ask for and the sandbox cannot give. */
  gaps: string[];
}

/** An agent that is running may load hooks from these as soon as they appear. */
const AGENT_FOLDERS = ['.claude', '.codex', '.gemini', '.opencode', '.github'];
const INSTALLED = /^(\.git|node_modules|\.?venv|site-packages)$/;

/** Looks through the workspace, nearest first, for what has to be mounted apart. */
export async function scanWorkspace(root: string, limits: WorkspaceLimits): Promise<Scan> {
  const found: GuardedPaths = { hidden: [], readOnly: [] };
  const hasLimits = Boolean(limits.isUnreadable ?? limits.isUnwritable);
  const limited: string[] = [];
  let [seen, folders] = [0, ['']];
  for (let depth = 0; folders.length > 0 && seen < LIMITS.sandboxScanEntries; depth++) {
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
      else if (limits.isUnwritable?.(path, isFolder)) limited.push(join(root, path));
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
  // Settings go first: nothing puts them back after a round.
  const readOnly = [...found.readOnly, ...limited];
  const gaps = [
    readOnly.length > LIMITS.sandboxMounts &&
      `The sandbox keeps only ${LIMITS.sandboxMounts} paths read-only, and more are protected, so a command can change the rest. Protect whole folders, as in test/**.`,
    hasLimits &&
      folders.length > 0 &&
      `The sandbox looked for protected and denied paths among the nearest ${LIMITS.sandboxScanEntries} files only, so a command can reach those that lie deeper.`,
  ].filter((gap) => typeof gap === 'string');
  return { hidden: found.hidden, readOnly: readOnly.slice(0, LIMITS.sandboxMounts), gaps };
}

/** The settings of agents, editors and CI in the workspace's top folder. */
export function guardedAtTop(root: string): string[] {
  return namesIn(root).flatMap((name) => (name !== '.git' && isGuarded(name) ? join(root, name) : []));
}

export function agentStubs(root: string): Stub[] {
  return AGENT_FOLDERS.map((name) => ({ path: join(root, name) }));
}
