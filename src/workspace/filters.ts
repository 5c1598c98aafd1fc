import { LegateError } from '../core/errors.ts';
import { fieldsInput, gitFields, type Repo } from './git.ts';
import { type BytePath, nameFiles, toText } from './paths.ts';
import { ABSENT, diffTrees } from './trees.ts';

/** For each of these paths that has a filter with a program, whether that program is run. */
export async function filtersOn(repo: Repo, paths: BytePath[]): Promise<Map<BytePath, 'run' | 'skipped'>> {
  const filters = new Map<BytePath, 'run' | 'skipped'>();
  const { values, skippedFilters } = await repo.config();
  if (paths.length === 0 || ![...values.keys()].some((key) => key.startsWith('filter.'))) return filters;
  const answers = await gitFields(repo, ['check-attr', '-z', '--stdin', 'filter'], fieldsInput(paths));
  for (const [position, path] of paths.entries()) {
    const name = toText(answers[position * 3 + 2] ?? '');
    if (skippedFilters.has(name)) filters.set(path, 'skipped');
    else if (values.has(`filter.${name}.clean`) || values.has(`filter.${name}.process`)) filters.set(path, 'run');
  }
  return filters;
}

/** Without its filter, a file that is meant to be encrypted would enter history as plain text. */
export async function refuseUnfiltered(repo: Repo, from: string, to: string): Promise<void> {
  if ((await repo.config()).skippedFilters.size === 0) return;
  const written = (await diffTrees(repo, from, to)).flatMap(({ path, after }) => (after.mode === ABSENT ? [] : path));
  const filters = await filtersOn(repo, written);
  const paths = written.filter((path) => filters.get(path) === 'skipped');
  if (paths.length === 0) return;
  throw new LegateError(
    'wrong_state',
    `The changes to ${nameFiles(paths)} need a filter from the git config of ${repo.root}, and Legate runs no program that a repository names. Use git by hand for them, or move the filter to your global git config.`,
  );
}
