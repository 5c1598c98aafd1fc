import { isAbsolute, posix } from 'node:path';
import picomatch from 'picomatch';
import { LegateError } from '../core/errors.ts';
import { findDependencies, outermost } from './dependencies.ts';
import { gitFields, type Repo } from './git.ts';
import { largeAmong } from './large-files.ts';
import { type BytePath, isWithin, parentsOf, statOf, toText } from './paths.ts';
import { statusOf } from './status.ts';

const INCLUDE_FILE = '.worktreeinclude';

/** What a worktree gets from one repository besides the files that git tracks. */
export interface Copies {
  dependencies: BytePath[];
  /** By `.worktreeinclude` or the project's `copy`. */
  named: BytePath[];
  /** Covers both, in few paths. */
  keptOut: BytePath[];
  /** Other untracked files that are too large for the branch's first commit. */
  large: BytePath[];
}

interface Wanted {
  dependencies: boolean;
  /** If not, the worktree starts from a commit, and lacks untracked files as well as ignored ones. */
  asItStands: boolean;
}

export async function findUntracked(repo: Repo, wanted: Wanted, configured: BytePath[] = []): Promise<Copies> {
  const status = await statusOf(repo);
  const dependencies = wanted.dependencies ? await findDependencies(repo, status) : [];
  const tops = new Set([...status.ignored, ...dependencies]);
  const topOf = (path: BytePath) => [...parentsOf(path), path].find((each) => tops.has(each));
  // A file that git does not ignore is the user's work, which the task may go on with.
  const included = (await findIncluded(repo)).filter((path) => !wanted.asItStands || topOf(path) !== undefined);
  const named = [...new Set([...included, ...configured])];
  const keptOut = outermost([...dependencies, ...named.map((path) => topOf(path) ?? path)]);
  const covered = new Set(keptOut);
  const others = wanted.asItStands ? status.untracked.filter((path) => !isWithin(covered, path)) : [];
  return { dependencies, named, keptOut, large: (await largeAmong(repo, others)).map(({ path }) => path) };
}

/** The untracked files, ignored or not, that these names or globs cover. They are relative to `folder` or the root. */
export async function findCopies(repo: Repo, folder: string, patterns: string[]): Promise<BytePath[]> {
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
      for (const path of await gitFields(repo, ['ls-files', '-z', '--others', '--', pathspec])) {
        if (!path.endsWith('/') && (toText(path) === glob || matches(toText(path)))) found.add(path);
      }
    }
  }
  return [...found].sort();
}

/** Git reads the patterns, so they mean what they would in .gitignore. */
async function findIncluded(repo: Repo): Promise<BytePath[]> {
  if (!statOf(repo.root, INCLUDE_FILE)) return [];
  const args = ['ls-files', '-z', '--others', '--ignored', `--exclude-per-directory=${INCLUDE_FILE}`];
  return (await gitFields(repo, args)).map((path) => path.replace(/\/$/, ''));
}
