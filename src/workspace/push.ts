import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { LegateError, messageOf } from '../core/errors.ts';
import { git, type Repo } from './git.ts';

export interface Remote {
  name: string;
  /** Who owns it on the forge, where there are other remotes that a pull request may go to. */
  forkOwner?: string;
}

type Setting = [key: string, value: string];

const CONNECTS_THROUGH = /^(core\.(sshcommand|askpass)|credential\.(.*\.)?helper)$/s;
const USER_SCOPES = ['system', 'global', 'command'];

/** The remote that `git push` would take for this branch. */
export async function remoteFor(repo: Repo, branch: string): Promise<Remote> {
  const { values } = await repo.config();
  const names = [...values.keys()].flatMap((key) => /^remote\.(.+)\.url$/.exec(key)?.[1] ?? []);
  const set = [`branch.${branch}.pushremote`, 'remote.pushdefault', `branch.${branch}.remote`];
  const wanted = [...set.map((key) => values.get(key)), 'origin', names.length === 1 ? names[0] : undefined];
  const name = wanted.find((each) => each !== undefined && names.includes(each));
  if (name === undefined) {
    throw new LegateError(
      'wrong_state',
      `${repo.root} has no remote to push to. Add one named "origin", or set remote.pushDefault, then retry.`,
    );
  }
  const owner = /[:/]([\w.-]+)\/[\w.-]+\/?$/.exec(values.get(`remote.${name}.url`) ?? '')?.[1];
  return { name, forkOwner: names.length > 1 ? owner : undefined };
}

/** Pushes one commit to one branch, and never by force. */
export async function pushCommit(repo: Repo, remote: Remote, commit: string, branch: string): Promise<void> {
  await uploadLfsFiles(repo, remote, commit);
  await push(repo, remote, `${commit}:refs/heads/${branch}`);
}

/** Whether the remote's branch has commits that this one lacks. */
export async function isBehindRemote(repo: Repo, remote: Remote, commit: string, branch: string): Promise<boolean> {
  try {
    await push(repo, remote, `${commit}:refs/heads/${branch}`, ['--dry-run']);
    return false;
  } catch (error) {
    if (needsForce(error)) return true;
    throw error;
  }
}

export function needsForce(error: unknown): boolean {
  return /fetch first|non-fast-forward/.test(messageOf(error));
}

async function push(repo: Repo, { name }: Remote, refspec: string, more: string[] = []): Promise<void> {
  const settings: Setting[] = [...(await usersOwnPrograms(repo)), [`remote.${name}.mirror`, 'false']];
  const options = ['--quiet', '--no-verify', '--no-signed', '--no-follow-tags', '--recurse-submodules=no', ...more];
  await git(repo, ['push', ...options, '--receive-pack=git-receive-pack', '--', name, refspec], {
    variables: { ...asVariables(settings, repo.env), GIT_ALLOW_PROTOCOL: 'https:http:ssh:file' },
  });
}

/** Git LFS does this in a hook, and Legate runs none. */
async function uploadLfsFiles(repo: Repo, { name }: Remote, commit: string): Promise<void> {
  const { commonDir, values } = await repo.config();
  const hasFiles = existsSync(resolve(commonDir, values.get('lfs.storage') || 'lfs', 'objects'));
  if (!hasFiles || !(values.has('filter.lfs.clean') || values.has('filter.lfs.process'))) return;
  // It reads the harmless settings only, which do not say where pushes go.
  const keys = ['lfs.pushurl', `remote.${name}.pushurl`, `remote.${name}.lfspushurl`];
  const addresses = [...values].filter(([key]) => keys.includes(key));
  await git(repo, ['lfs', 'push', '--', name, commit], { variables: asVariables(addresses, repo.env) });
}

/** For a program that runs git in the repository: that git, too, runs no program which the repository names. */
export async function guardVariables(repo: Repo): Promise<Environment> {
  const { overrides } = await repo.config();
  return asVariables([['core.hooksPath', '/dev/null'], ['core.fsmonitor', ''], ...overrides], repo.env);
}

/** Settings that put the user's own ways to connect in place of any that the repository names. */
async function usersOwnPrograms(repo: Repo): Promise<Setting[]> {
  const listing = await git(repo, ['config', '--list', '--show-scope', '-z']);
  const entries = [...listing.matchAll(/([^\0]+)\0([^\n\0]+)(?:\n([^\0]*))?\0/g)]
    .map(([, scope = '', key = '', value = '']) => ({ isUsers: USER_SCOPES.includes(scope), key, value }))
    .filter(({ key }) => CONNECTS_THROUGH.test(key));
  const blankOf = (key: string): Setting =>
    key.startsWith('credential.') ? ['credential.helper', ''] : [key, key === 'core.sshcommand' ? 'ssh' : ''];
  const blanks = entries.filter(({ isUsers }) => !isUsers).map(({ key }) => blankOf(key));
  if (blanks.length === 0) return [];
  return [...blanks, ...entries.filter(({ isUsers }) => isUsers).map(({ key, value }): Setting => [key, value])];
}

/** After those that the environment already has. */
function asVariables(settings: Setting[], env: Environment): Environment {
  const first = Number(env.GIT_CONFIG_COUNT) || 0;
  const pairs = settings.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${first + index}`, key],
    [`GIT_CONFIG_VALUE_${first + index}`, value],
  ]);
  return { ...Object.fromEntries(pairs), GIT_CONFIG_COUNT: String(first + settings.length) };
}
