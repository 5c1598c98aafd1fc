import picomatch from 'picomatch';

/** Tells whether a path, relative to the workspace, is one that the globs cover or lies in a folder that they cover. */
export function protectMatcher(globs: string[]): (relativePath: string) => boolean {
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
