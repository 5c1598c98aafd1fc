import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import type { Worktree } from '../core/workspace.ts';
import { innerRepo } from './capture.ts';
import { isInstalled } from './dependencies.ts';
import { type Repo, repoAt } from './git.ts';
import { lackedNeighbour, lackedPaths, lackedSymbols } from './missing-files.ts';
import { uninstalledPackage } from './missing-packages.ts';
import { lackedVariable } from './missing-variables.ts';
import { nameFiles, toBytePath, toText } from './paths.ts';
import { isCheckout } from './repository.ts';
import { statusOf } from './status.ts';
import { listEntries, SUBMODULE } from './trees.ts';
import { isVenv } from './venvs.ts';

/** What a test run leaves, and no test needs from an earlier one. */
const BY_PRODUCT = /(^|\/)(__pycache__|\.\w+_cache|\.nyc_output|coverage|\.coverage|\.DS_Store|[^/]+\.(log|pyc))$/;
/** A passing test's name can speak of a missing file too. */
const PASSING_LINE = /^\s*([✔✓√] |ok \d|# Subtest: |--- PASS|=== RUN)|\bPASSED\b|\.\.\. ok$/;

const NAME_IT = 'in .worktreeinclude, or in "copy" under [projects] in the config';

/** Why a check may have failed in the worktree and not in the checkout, with the setting that mends it. Never throws. */
export async function missingFromWorktree(
  worktree: Worktree,
  output: string,
  env: Environment,
): Promise<string | undefined> {
  const half = LIMITS.searchedChunkBytes / 2;
  const ends = output.length > 2 * half ? `${output.slice(0, half)}\n${output.slice(-half)}` : output;
  const lines = stripVTControlCharacters(ends)
    .split(/\r?\n/)
    .filter((line) => !PASSING_LINE.test(line))
    .map((line) => line.slice(0, LIMITS.policyPathLength));
  // The check's own result matters more than a hint about it.
  return explain(worktree, lines, env).catch(() => undefined);
}

async function explain(worktree: Worktree, lines: string[], env: Environment): Promise<string | undefined> {
  const { checkout } = worktree;
  const lacked = (await untrackedIn(repoAt(checkout, env))).filter(
    (path) => !BY_PRODUCT.test(path) && !existsSync(join(worktree.path, path)),
  );
  const variable = await lackedVariable(worktree, lacked, lines, env);
  if (variable) {
    return `The checkout has ${named([variable.file])}, which sets ${variable.name}, and the worktree lacks it. Name the file ${NAME_IT}.`;
  }
  const submodules = await emptySubmodules(worktree, env);
  const paths = lackedPaths(worktree, [...lacked, ...submodules], lines, env);
  if (paths.length === 0) paths.push(...(await lackedSymbols(worktree, lacked, lines)));
  const [first] = paths;
  if (first !== undefined && submodules.includes(first)) {
    return `The submodule ${named([first])} is empty in the worktree, since ${checkout} lacks it or its commit. Run "git submodule update --init --recursive" there, or as "setup" under [projects] in the config.`;
  }
  if (first !== undefined) {
    const it = paths.length > 1 ? 'them' : 'it';
    const verb = isInstalled(first) || isVenv(join(checkout, first)) ? 'install' : 'make';
    return `The checkout has ${named(paths)}, which git does not track, and the worktree lacks ${it}. Name ${it} ${NAME_IT}, or ${verb} ${it} with "setup" there.`;
  }
  const neighbour = lackedNeighbour(worktree, lines);
  if (neighbour) {
    return `The check needs ${named([neighbour])}, which lies beside the checkout and not beside the worktree. Name it by its full path, or link it with "setup" under [projects] in the config.`;
  }
  const name = await uninstalledPackage(worktree, lines, env);
  return (
    name &&
    `The check needs ${named([name])}, and ${checkout} has no installed dependencies for the worktree to copy. Install them there, or set "setup" under [projects] in that machine's config (on a cluster, the worker's config).`
  );
}

async function untrackedIn(repo: Repo, depth = 0): Promise<string[]> {
  const [{ ignored, untracked, folders }, entries] = await Promise.all([statusOf(repo), listEntries(repo)]);
  // An untracked file is in the worktree unless the task deleted it, or the worktree began from a commit.
  const paths = [...ignored, ...folders, ...untracked.filter((path) => /(^|\/)\.env\b/.test(path))].map(toText);
  for (const { path } of entries.filter(({ mode }) => mode === SUBMODULE).slice(0, LIMITS.nestedRepositories)) {
    const inner = innerRepo(repo, path);
    if (depth > 2 || !isCheckout(inner.root)) continue;
    paths.push(...(await untrackedIn(inner, depth + 1)).map((each) => `${toText(path)}/${each}`));
  }
  return paths;
}

async function emptySubmodules({ path: root }: Worktree, env: Environment): Promise<string[]> {
  const entries = await listEntries(repoAt(root, env));
  const paths = entries.filter(({ mode }) => mode === SUBMODULE).map(({ path }) => toText(path));
  return paths.filter((path) => !isCheckout(join(root, path)));
}

function named(paths: string[]): string {
  return nameFiles(paths.slice(0, 3).map(toBytePath));
}
