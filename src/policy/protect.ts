import picomatch from 'picomatch';
import { foldCase } from './fold-case.ts';

/** As `globMatcher`, for any spelling that a Mac takes for the same file. */
export function protectMatcher(globs: string[]): (relativePath: string) => boolean {
  const matchesExactly = globMatcher(globs);
  const matchesFolded = globMatcher(globs.map(foldCase));
  // Folding alone could lose a match, as of `[^a]` with `A`.
  return (relativePath) => matchesExactly(relativePath) || matchesFolded(foldCase(relativePath));
}

/** Tells whether a path, relative to the workspace, is one that the globs cover or lies in a folder that they cover. */
export function globMatcher(globs: string[]): (relativePath: string) => boolean {
  const patterns = globs.filter((glob) => glob.trim() !== '').flatMap(spellOut);
  if (patterns.length === 0) return () => false;
  const matches = picomatch(patterns, { dot: true });
  return (relativePath) => matches(relativePath.replace(/^(\.\/)+/, ''));
}

function spellOut(glob: string): string[] {
  const trimmed = glob.replace(/\/+$/, '');
  const bare = trimmed.replace(/^(\.?\/)+/, '');
  if (bare === '' || bare === '.') return ['**'];
  const pattern = trimmed.includes('/') ? bare : `**/${bare}`;
  return [pattern, `${pattern}/**`];
}
