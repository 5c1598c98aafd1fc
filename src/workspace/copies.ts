import { cp } from 'node:fs/promises';
import { isAbsolute, join, posix } from 'node:path';
import picomatch from 'picomatch';
import { LegateError } from '../core/errors.ts';
import { gitFields, type Repo } from './git.ts';
import { toText } from './paths.ts';

/** The untracked files, ignored or not, that these names or globs cover. They are relative to `folder` or the root. */
export async function findCopies(repo: Repo, folder: string, patterns: string[]): Promise<string[]> {
  const found = new Set<string>();
  for (const pattern of patterns) {
    const rooted = [...new Set([posix.join(folder, pattern), posix.join(pattern)])].filter(
      (path) => !/^\.\.(\/|$)/.test(path),
    );
    if (isAbsolute(pattern) || rooted.length === 0) {
      throw new LegateError(
        'invalid',
        `"${pattern}" is outside ${repo.root}. Name files to copy relative to the project.`,
      );
    }
    for (const glob of rooted.map((path) => path.replace(/\/$/, ''))) {
      const matches = picomatch([glob, `${glob}/**`], { dot: true });
      const { base, isGlob } = picomatch.scan(glob);
      const pathspec = `:(literal)${(isGlob ? base : glob) || '.'}`;
      for (const path of (await gitFields(repo, ['ls-files', '-z', '--others', '--', pathspec])).map(toText)) {
        if (!path.endsWith('/') && (path === glob || matches(path))) found.add(path);
      }
    }
  }
  return [...found].sort();
}

export async function copyFiles(from: string, to: string, paths: string[]): Promise<void> {
  for (const path of paths)
    await cp(join(from, path), join(to, path), { force: false, verbatimSymlinks: true, recursive: true });
}
