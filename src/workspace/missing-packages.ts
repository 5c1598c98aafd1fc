import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import type { Worktree } from '../core/workspace.ts';
import { findDependencies } from './dependencies.ts';
import { gitFields, repoAt } from './git.ts';
import { toText } from './paths.ts';
import { statusOf } from './status.ts';
import { activeVenvs } from './venvs.ts';

const MANIFESTS = [
  'package.json',
  'pyproject.toml',
  'setup.py',
  'setup.cfg',
  'requirements*.txt',
  'Pipfile',
  'Gemfile',
  'composer.json',
];
const MOST_MANIFESTS = 200;

/** A package or a program, as opposed to one of the project's own files. */
const WANTED = [
  /(?:Cannot find (?:module|package)|Failed to resolve import|Could not resolve) ['"]((?:@[\w.-]+\/)?\w[\w.-]*)/,
  /No module named '?(\w+)(?![\w.])/,
  /(?:^|[\s:])([\w.-]+): (?:command )?not found/,
  /(?:cannot load such file -- |Could not find (?:gem ')?)([a-z][\w-]*?)(?:-\d|[/' ]|$)/,
];
/** These can mean only that nothing was installed. */
const INSTALL_PATH =
  /\b(node_modules)(?:\/\.bin\/[\w.-]+: (?:not found|No such)| state file| missing)|(\.?venv)\/bin\/[\w.]+(?:: not found|: No such)|(vendor)\/(?:autoload\.php|bin\/\w+: (?:not found|No such))/;
/** Programs and modules that are not named after their package. */
const PACKAGE_OF: Record<string, string> = {
  tsc: 'typescript',
  PIL: 'pillow',
  bs4: 'beautifulsoup4',
  sklearn: 'scikit-learn',
  cv2: 'opencv',
};

/** A declared dependency that the output misses, where the checkout has installed none at all. */
export async function uninstalledPackage(
  { checkout, path }: Worktree,
  lines: string[],
  env: Environment,
): Promise<string | undefined> {
  const names = lines.flatMap((line) => WANTED.flatMap((pattern) => pattern.exec(line)?.[1] ?? []));
  const folder = lines.flatMap((line) => INSTALL_PATH.exec(line)?.slice(1) ?? []).find(Boolean);
  if (names.length === 0 && !folder) return undefined;
  // What a set-up command installed counts too.
  for (const repo of [repoAt(checkout, env), repoAt(path, env)]) {
    if ((await findDependencies(repo, await statusOf(repo))).length > 0) return undefined;
  }
  if (folder) return folder;

  const pathspecs = MANIFESTS.map((name) => `:(glob)**/${name}`);
  const files = (await gitFields(repoAt(path, env), ['ls-files', '-z', '--', ...pathspecs])).map(toText);
  const hasVenv = activeVenvs(env).length > 0;
  const relevant = files.filter((file) => !hasVenv || /(\.json|Gemfile)$/.test(file)).slice(0, MOST_MANIFESTS);
  const texts = await Promise.all(relevant.map((file) => readFile(join(path, file), 'utf8').catch(() => '')));
  const declared = texts.join('\n').replaceAll('_', '-');
  return names.find((name) => {
    const spelled = (PACKAGE_OF[name] ?? name).replaceAll('_', '-').replaceAll('.', '\\.');
    return new RegExp(`(^[ \\t]*|["'/])(py|python-)?${spelled}(?![a-z\\d]| [a-z-])`, 'im').test(declared);
  });
}
