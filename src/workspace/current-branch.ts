import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { git, repoAt } from './git.ts';
import { checkoutOf, gitDirOf } from './repository.ts';

/** What the HEAD file holds where refs are kept in a table. */
const PLACEHOLDER = '.invalid';

/** The branch that is checked out in this folder. Undefined on a detached HEAD, and outside git. */
export async function currentBranch(cwd: string, env: Environment): Promise<string | undefined> {
  const checkout = checkoutOf(cwd);
  if (checkout === undefined) return undefined;
  const nameIn = (text: string) => /^(?:ref: )?refs\/heads\/(.+)/.exec(text)?.[1];
  const branch = nameIn(await readFile(join(gitDirOf(checkout), 'HEAD'), 'utf8'));
  if (branch !== PLACEHOLDER) return branch;
  return nameIn(await git(repoAt(checkout, env), ['symbolic-ref', '--quiet', 'HEAD'], { accept: [1] }));
}
