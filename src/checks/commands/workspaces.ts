import { join, relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import { z } from 'zod';
import { namesIn } from '../../system/folders.ts';
import { foldersUp, type ReadFile } from './files.ts';

const Patterns = z.array(z.string());
const Manifest = z.object({
  name: z.string().optional().catch(undefined),
  scripts: z.record(z.string(), z.string().catch('')).catch({}),
  workspaces: z.union([Patterns, z.object({ packages: Patterns }).transform(({ packages }) => packages)]).catch([]),
});
const DEEPEST_PACKAGE = 3;

export type Package = z.infer<typeof Manifest> & { folder: string };

export function packageAt(folder: string, read: ReadFile): Package | undefined {
  const text = read(join(folder, 'package.json'));
  if (text === undefined) return undefined;
  try {
    return { ...Manifest.parse(JSON.parse(text.trimStart())), folder };
  } catch {
    return undefined;
  }
}

export function nearestPackageFolder(cwd: string, read: ReadFile): string | undefined {
  return foldersUp(cwd).find((folder) => read(join(folder, 'package.json')) !== undefined);
}

/** The packages that these filters pick by name or by folder. With no filter, all of them. */
export function workspacePackages(cwd: string, filters: string[], read: ReadFile): Package[] {
  for (const root of foldersUp(cwd)) {
    const patterns = [
      ...(packageAt(root, read)?.workspaces ?? []),
      ...pnpmPatterns(read(join(root, 'pnpm-workspace.yaml'))),
    ];
    if (patterns.length === 0) continue;
    const folders = new Set(
      patterns.filter((each) => !each.startsWith('!')).flatMap((each) => foldersMatching(root, each)),
    );
    return [...folders]
      .filter(
        (folder) => !patterns.some((each) => each.startsWith('!') && matches(relative(root, folder), each.slice(1))),
      )
      .flatMap((folder) => packageAt(folder, read) ?? [])
      .filter((each) => filters.length === 0 || filters.some((filter) => isPicked(each, filter, cwd)));
  }
  return [];
}

function isPicked({ name = '', folder }: Package, filter: string, cwd: string): boolean {
  // What depends on what, or changed since a commit, is not worked out: any package may be meant.
  if (/\.\.\.|^!|\[/.test(filter)) return true;
  const path = resolve(cwd, filter.replace(/^\{(.*)\}$/, '$1'));
  const names = [name, name.replace(/^@[^/]*\//, '')];
  return names.some((each) => matches(each, filter)) || foldersUp(folder).includes(path) || matches(folder, path);
}

function matches(text: string, pattern: string): boolean {
  return pattern !== '' && picomatch.isMatch(text, pattern);
}

/** Loading a YAML parser for one list would cost more than all the rest. */
function pnpmPatterns(yaml = ''): string[] {
  const [, list = ''] = /^packages:(.*(?:\r?\n(?:[ \t#-].*)?)*)/m.exec(yaml) ?? [];
  return list
    .replace(/#.*/g, '')
    .split(/[\s,'"[\]]+/)
    .filter((word) => word !== '' && word !== '-');
}

function foldersMatching(root: string, pattern: string): string[] {
  const children = (folder: string) => namesIn(folder).filter((name) => !/^\.|^node_modules$/.test(name));
  const below = (folder: string, depth: number): string[] => [
    folder,
    ...(depth > 0 ? children(folder).flatMap((name) => below(join(folder, name), depth - 1)) : []),
  ];
  let folders = [root];
  for (const part of pattern.split('/').filter(Boolean)) {
    folders = folders.flatMap((folder) => {
      if (part === '**') return below(folder, DEEPEST_PACKAGE);
      const names = /[*?{]/.test(part) ? children(folder).filter((name) => matches(name, part)) : [part];
      return names.map((name) => join(folder, name));
    });
  }
  return folders;
}
