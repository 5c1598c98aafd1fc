import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { git, type Repo, repoAt, runGit } from './git.ts';
import { resolveRef } from './history.ts';
import { checkoutOf, withRepositoryLock } from './repository.ts';

// Moves commits between clones as packs, so that they need no remote in common and git opens no connection.

/** Commits that this clone has: its HEAD, then ever further apart into its past. */
export async function landmarksOf(repo: Repo): Promise<string[]> {
  const head = await resolveRef(repo, 'HEAD');
  if (!head) return [];
  const history = await git(repo, ['rev-list', `--max-count=${LIMITS.clusterHistoryCommits}`, head, '--remotes']);
  const commits = history.split('\n');
  const spaced = commits.filter((_, index) => (index & (index - 1)) === 0 || index === commits.length - 1);
  return [...new Set([head, ...spaced])];
}

/** The newest ancestor of `commit` that every one of these clones has, going by their landmarks. */
export async function commonGround(repo: Repo, commit: string, clones: string[][]): Promise<string | undefined> {
  const mergeBase = (args: string[]) => git(repo, ['merge-base', ...args], { accept: [1] });
  const bases = new Set<string>();
  for (const landmarks of new Map(clones.map((each) => [each.join(), each])).values()) {
    const known = landmarks.includes(commit) ? [commit] : await knownOf(repo, landmarks);
    const base = known.includes(commit) ? commit : known.length > 0 && (await mergeBase([commit, ...known]));
    if (!base) return undefined;
    bases.add(base);
  }
  return bases.size > 1 ? (await mergeBase(['--octopus', ...bases])) || undefined : [...bases][0];
}

/** What `commit` needs beyond `have`, in base64: empty if that is nothing, undefined if it is over the cap. */
export async function packCommits(repo: Repo, commit: string, have: string | undefined): Promise<string | undefined> {
  if (commit === have) return '';
  const { stdout, isCut } = await runGit(repo, ['pack-objects', '--revs', '--stdout', '--quiet'], {
    input: have ? `${commit}\n^${have}\n` : `${commit}\n`,
    cutAtBytes: LIMITS.clusterPackBytes,
  });
  return isCut ? undefined : stdout.toString('base64');
}

/** Takes in a pack, and says whether the clone now has `commit` with all its history and files. */
export async function receiveCommits(repo: Repo, commit: string, pack: string | undefined): Promise<boolean> {
  if (pack) await git(repo, ['index-pack', '--stdin'], { input: Buffer.from(pack, 'base64') });
  const walk = ['rev-list', '--quiet', '--objects', `${commit}^{commit}`, '--not', '--branches', '--remotes'];
  return (await runGit(repo, walk, { accept: [128] })).succeeded;
}

/** Moves a worktree's branch and files on to a later commit. */
export async function fastForward({ cwd, env }: { cwd: string; env: Environment }, commit: string): Promise<void> {
  const repo = repoAt(checkoutOf(cwd) ?? cwd, env);
  const merge = ['merge', '--quiet', '--ff-only', '--no-verify-signatures', '--no-autostash', commit];
  await withRepositoryLock(repo.root, () => git(repo, merge));
}

async function knownOf(repo: Repo, commits: string[]): Promise<string[]> {
  const listing = await git(repo, ['cat-file', '--batch-check'], { input: commits.map((id) => `${id}\n`).join('') });
  return [...listing.matchAll(/^(\w+) commit /gm)].flatMap(([, id]) => id ?? []);
}
