import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { git, gitAgrees, type Repo } from './git.ts';
import { gitDirOf } from './repository.ts';
import { setEntries, type TreeChange } from './trees.ts';

export const LEGATE_REFS = 'refs/legate/';

export const LEGATE_IDENTITY = {
  GIT_AUTHOR_NAME: 'Legate',
  GIT_AUTHOR_EMAIL: 'legate@localhost',
  GIT_COMMITTER_NAME: 'Legate',
  GIT_COMMITTER_EMAIL: 'legate@localhost',
};

const OPERATION_FILES = {
  MERGE_HEAD: 'merge',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
};

export async function resolveRef(repo: Repo, name: string): Promise<string | undefined> {
  return (await git(repo, ['rev-parse', '--quiet', '--verify', name], { accept: [1] })) || undefined;
}

export async function isAncestor(repo: Repo, older: string, newer: string | undefined): Promise<boolean> {
  return older === newer || (newer !== undefined && gitAgrees(repo, ['merge-base', '--is-ancestor', older, newer]));
}

/** A merge, rebase or the like that the user has begun and not finished. */
export function unfinishedOperation({ root }: Repo): string | undefined {
  const gitDir = gitDirOf(root);
  return Object.entries(OPERATION_FILES).find(([file]) => existsSync(join(gitDir, file)))?.[1];
}

/** Makes a commit and moves no branch. It is the user's, or Legate's where git knows no user. */
export async function makeCommit(
  repo: Repo,
  { tree, parents, message }: { tree: string; parents: (string | undefined)[]; message: string },
  identity?: Environment,
): Promise<string> {
  const args = ['commit-tree', '--no-gpg-sign', ...parents.flatMap((parent) => (parent ? ['-p', parent] : [])), tree];
  const input = `${message.replaceAll('\0', '').trim() || 'Apply changes made by a task'}\n`;
  return git(repo, args, { input, variables: identity ?? (await missingIdentity(repo)) });
}

/** Moves HEAD's branch, unless someone else has meanwhile, and brings the index along. Does both or neither. */
export async function advanceHead(
  repo: Repo,
  { from, to, staging }: { from: string | undefined; to: string; staging: TreeChange[] },
): Promise<void> {
  await setEntries(
    repo,
    staging.map(({ after }) => after),
  );
  try {
    await git(repo, ['update-ref', '-m', 'legate', 'HEAD', to, from ?? '']);
  } catch (error) {
    await setEntries(
      repo,
      staging.map(({ before }) => before),
    );
    throw error;
  }
  // Entries that were set by id have no file times yet, so git's plumbing would call them modified.
  await git(repo, ['update-index', '-q', '--refresh'], { accept: 'any' });
}

async function missingIdentity(repo: Repo): Promise<Environment> {
  const { values } = await repo.config();
  const isSet = (variable: string) => {
    const [, role, field] = variable.toLowerCase().split('_');
    const inEnvironment = repo.env[variable] || (field === 'email' && repo.env.EMAIL);
    return inEnvironment || values.get(`user.${field}`) || values.get(`${role}.${field}`);
  };
  return Object.fromEntries(Object.entries(LEGATE_IDENTITY).filter(([variable]) => !isSet(variable)));
}
