import { join } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { innerRepo } from './capture.ts';
import { cloneFiles } from './clone-files.ts';
import { type Copies, findUntracked } from './copies.ts';
import { linkedDependencies } from './dependencies.ts';
import { bytesOf, type FileList, listFiles } from './file-list.ts';
import { git, type Repo, repoAt } from './git.ts';
import { oddEntriesOf } from './index-facts.ts';
import { followedBy, type Move, moverOf, writeMoves } from './moves.ts';
import { type BytePath, isWithin, toText } from './paths.ts';
import { writeImportHook } from './python-hook.ts';
import { earlierMoves } from './relocate.ts';
import { copyRepository } from './repository-copy.ts';
import { copySubmodule, noteInnerRepositories } from './submodules.ts';
import { outsideVenvs } from './venvs.ts';

interface FillOptions {
  /** Whether installed dependencies and submodules are copied. */
  dependencies: boolean;
  asItStands: boolean;
  signal?: AbortSignal;
}

/** Gives a fresh worktree what git did not check out, and returns the paths to keep out of commits. It takes no lock. */
export async function fillWorktree(repo: Repo, path: string, own: Copies, options: FillOptions): Promise<string[]> {
  const { signal } = options;
  const move = { from: repo.root, to: path };
  const worktree = repoAt(path, repo.env);
  const submodules = options.dependencies ? await copySubmodules(repo, worktree, options) : [];
  const all = (key: keyof Copies): BytePath[] => [
    ...own[key],
    ...submodules.flatMap(({ prefix, copies }) => copies[key].map((each) => prefix + each)),
  ];

  const dependencies = all('dependencies');
  const isPython = await holdsPython([worktree, ...submodules.map(({ prefix }) => innerRepo(worktree, prefix))]);
  const linked = linkedDependencies(move, dependencies);
  const venvs = isPython && options.dependencies ? await outsideVenvs(repo.env, move, linked) : [];
  const listing = { signal, without: [repo.root] };
  const isLinked = (each: BytePath) => linked.some(({ to }) => to === join(path, toText(each)));
  const lists: FileList[] = [];
  for (const outside of [...linked, ...venvs]) lists.push(await listFiles(outside, [''], listing));
  const inside = dependencies.filter((each) => !isLinked(each));
  lists.push(await listFiles(move, inside, listing));
  // What is over the cap is left to `setup`. The hint after a failed check says so.
  const fitting = lists.filter(({ entries }) => bytesOf(entries) <= LIMITS.dependencyBytes);

  const taken = [...linked, ...venvs].filter((each) => fitting.some(({ to }) => to === each.to));
  // The checkout may itself be a worktree, as when a child hands work on.
  const moves: Move[] = followedBy(earlierMoves(repo.root), [move, ...taken]);
  const mover = moverOf(moves);
  // Dependencies get today's date: to make, one that is older than its manifest needs installing again.
  for (const list of fitting) await cloneFiles(list, { mover, signal });
  const brought = new Set(fitting.some(({ to }) => to === path) ? dependencies : []);
  const names = [...all('named'), ...own.large].filter((each) => !isWithin(brought, each));
  const named = await listFiles(move, names, listing);
  await cloneFiles(named, { mover, signal, keepsTimes: true });
  for (const { from, to, repositories } of [...fitting, named]) {
    for (const each of repositories.slice(0, LIMITS.nestedRepositories).map(toText))
      await copyRepository(repoAt(join(from, each), repo.env), join(to, each), signal);
  }

  if (moves.length > 1) await writeMoves(path, moves);
  if (isPython) await writeImportHook(path, moves);
  const copied = [...all('keptOut'), ...own.large].map(toText);
  if (submodules.length > 0) await noteInnerRepositories(worktree, copied);
  return copied;
}

/** Nested ones too. `prefix` ends in a slash. */
async function copySubmodules(checkout: Repo, worktree: Repo, options: FillOptions) {
  const copied: { prefix: BytePath; copies: Copies }[] = [];
  const holders = [{ prefix: '', repo: worktree }];
  for (const holder of holders) {
    for (const { path, id } of (await oddEntriesOf(holder.repo)).submodules) {
      if (copied.length >= LIMITS.nestedRepositories) return copied;
      const source = innerRepo(checkout, holder.prefix + path);
      const repo = await copySubmodule(source, innerRepo(holder.repo, path).root, id, options);
      if (!repo) continue;
      const prefix = `${holder.prefix}${path}/`;
      holders.push({ prefix, repo });
      copied.push({ prefix, copies: await findUntracked(source, options) });
    }
  }
  return copied;
}

async function holdsPython(repos: Repo[]): Promise<boolean> {
  for (const repo of repos) if (await git(repo, ['ls-files', '--', '*.py'], { cutAtBytes: 1024 })) return true;
  return false;
}
