import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { withoutCopies } from './branch.ts';
import { capture, innerRepo, repositoriesIn } from './capture.ts';
import { cloneFiles } from './clone-files.ts';
import { listFiles } from './file-list.ts';
import { git, gitFields, type Repo } from './git.ts';
import { resolveRef } from './history.ts';
import { type BytePath, toText } from './paths.ts';
import { gitDirOf, isCheckout } from './repository.ts';
import { copyRepository } from './repository-copy.ts';

/** In the git folder of a repository inside a worktree: what it held before the task began. */
const START_FILE = 'legate-start.json';
const startSchema = z.object({ tree: z.string(), tips: z.array(z.string()) });

interface SubmoduleOptions {
  /** Uncommitted work comes along, as it does for the checkout itself. */
  asItStands: boolean;
  signal?: AbortSignal;
}

/** Fills `to` from the checkout's copy of a submodule, with no network. Undefined if that lacks the commit. */
export async function copySubmodule(
  source: Repo,
  to: string,
  commit: string,
  { asItStands, signal }: SubmoduleOptions,
): Promise<Repo | undefined> {
  if (!isCheckout(source.root) || !(await resolveRef(source, `${commit}^{commit}`))) return undefined;
  const copy = await copyRepository(source, to, signal);
  if (!asItStands || (await resolveRef(source, 'HEAD')) !== commit) {
    await git(copy, ['update-ref', '--no-deref', 'HEAD', commit]);
    await git(copy, ['reset', '--quiet', '--hard']);
    return copy;
  }
  const paths = await gitFields(source, ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  const files = paths.filter((path) => !path.endsWith('/'));
  // A submodule of its own stays an empty folder here.
  await cloneFiles(await listFiles({ from: source.root, to }, files, { signal, isShallow: true }), { signal });
  return copy;
}

/** Records what the repositories inside this one hold, so that it does not count as the task's work. */
export async function noteInnerRepositories(repo: Repo, copied: string[]): Promise<void> {
  for (const path of await repositoriesIn(repo)) {
    const [inner, innerCopied] = [innerRepo(repo, path), copiedWithin(copied, toText(path))];
    const tips = await git(inner, ['rev-list', '--no-walk', '--all']);
    const start = { tree: await filesOf(inner, innerCopied), tips: tips.split('\n').filter(Boolean) };
    await writeFile(join(gitDirOf(inner.root), START_FILE), JSON.stringify(start));
    await noteInnerRepositories(inner, innerCopied);
  }
}

/** The repositories inside a worktree that hold work. They go with it, and the branch holds none of their content. */
export async function repositoriesWithWork(repo: Repo, copied: string[] = []): Promise<BytePath[]> {
  const found: BytePath[] = [];
  for (const path of await repositoriesIn(repo)) {
    if (await holdsWork(innerRepo(repo, path), copiedWithin(copied, toText(path)))) found.push(path);
  }
  return found;
}

async function holdsWork(repo: Repo, copied: string[]): Promise<boolean> {
  const file = join(gitDirOf(repo.root), START_FILE);
  const start = existsSync(file) ? startSchema.parse(JSON.parse(await readFile(file, 'utf8'))) : undefined;
  const changes = await git(repo, ['status', '--porcelain', '--untracked-files=normal', '--ignore-submodules=dirty']);
  if (changes && (!start || start.tree !== (await filesOf(repo, copied, start.tree)))) return true;
  const input = (start?.tips ?? []).map((tip) => `^${tip}\n`).join('');
  const args = ['rev-list', '-1', '--ignore-missing', '--stdin', '--all', '--not', '--remotes', '--tags'];
  return Boolean(await git(repo, args, { input })) || (await repositoriesWithWork(repo, copied)).length > 0;
}

async function filesOf(repo: Repo, copied: string[], base?: string): Promise<string> {
  const { tree, staged } = await capture(repo);
  return withoutCopies(repo, base ?? staged ?? tree, tree, copied);
}

function copiedWithin(copied: string[], folder: string): string[] {
  return copied.flatMap((path) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : []));
}
