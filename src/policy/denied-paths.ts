import { posix } from 'node:path';
import picomatch from 'picomatch';
import type { PolicyContext } from './context.ts';
import { Disk, toPosix } from './paths/disk.ts';
import { type KnownFolders, knownFoldersOf } from './paths/known-folders.ts';
import { parseRule } from './rule-syntax.ts';
import { Rules } from './rules.ts';

export interface DeniedPaths {
  /** Each takes an absolute path. A folder is denied only if all that it holds is. */
  read(path: string): boolean;
  write(path: string): boolean;
  /** The folders and files that the rules start from. */
  roots: string[];
}

/** What the `Read` and `Edit` deny rules cover, for the sandbox to enforce. A rule with no glob stops at the workspace. */
export function deniedPaths(context: PolicyContext): DeniedPaths | undefined {
  const denials = [...context.rules.deny, ...context.disallowedTools].map(parseRule).flatMap((rule) => {
    if (typeof rule === 'string' || (rule.kind !== 'read' && rule.kind !== 'edit')) return [];
    return { tool: rule.kind === 'read' ? 'Read' : 'Edit', glob: rule.pattern ?? './**' };
  });
  if (denials.length === 0) return undefined;
  const folders = knownFoldersOf(context, new Disk(() => {}));
  const deny = denials.map(({ tool, glob }) => `${tool}(${glob})`);
  const only = { ...context, rules: { allow: [], ask: [], deny }, allowedTools: [], disallowedTools: [] };
  const rules = new Rules(only, folders);
  return {
    read: (path) => rules.forPath('read', toPosix(path)) !== undefined,
    write: (path) => rules.forPath('edit', toPosix(path)) !== undefined,
    roots: [...new Set(denials.flatMap(({ glob }) => rootsOf(glob, folders)))],
  };
}

function rootsOf(glob: string, { root, home: [home = '/'] }: KnownFolders): string[] {
  const under = (folder: string, rest: string) => posix.resolve(folder, `./${picomatch.scan(rest).base}`);
  if (glob.startsWith('//')) return [under('/', glob.slice(2))];
  if (glob.startsWith('~/')) return [under(home, glob.slice(2))];
  if (glob.startsWith('/')) return [root, '/'].map((folder) => under(folder, glob.slice(1)));
  // A name alone matches at any depth.
  return [glob.replace(/\/+$/, '').includes('/') ? under(root, glob) : root];
}
