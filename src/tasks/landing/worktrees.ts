import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { LegateError } from '../../core/errors.ts';
import type { Conflict } from '../../core/landing.ts';
import type { Task } from '../../core/task.ts';
import type { Worktree } from '../../core/workspace.ts';
import { isInside } from '../../sessions/authority.ts';
import { setUpWorktree, workspaceOf } from '../../sessions/worktrees.ts';
import { applyRewrites } from '../../workspace/apply.ts';
import { hasFolder } from '../../workspace/branch.ts';
import { findDependencies, linkedDependencies } from '../../workspace/dependencies.ts';
import { repoAt } from '../../workspace/git.ts';
import { toBytePath } from '../../workspace/paths.ts';
import { readReadyFile, writeReadyFile } from '../../workspace/ready-file.ts';
import { takeSnapshot } from '../../workspace/snapshot.ts';
import { statusOf } from '../../workspace/status.ts';
import { diffTrees } from '../../workspace/trees.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { ownsWorktree } from '../control/worktree-owners.ts';
import { mayAffectCheck } from '../evidence/check-files.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { subfolderOf, writersOf } from './checks.ts';

// The worktrees in which combined work is checked and repaired.

export interface Site {
  run: Run;
  services: Services;
  checkout: string;
  /** The tasks whose worktrees hold the work. */
  owners: Task[];
}

const NAMES_PACKAGES =
  /^(package(-lock)?\.json|pnpm-lock\.yaml|bun\.lockb?|pyproject\.toml|requirements.*\.txt|Gemfile|composer\.json|.+\.lock)$/;

/** A fresh worktree at the commit. `onMade` can be called more than once. */
export async function makeWorktree(
  { id, suffix, from, subfolder }: { id: string; suffix?: string; from: string; subfolder: string },
  site: Site,
  onMade: (worktree: Worktree) => void,
): Promise<Worktree> {
  const { run, services, checkout } = site;
  const source = (await worktreeWithNewPackages(site)) ?? checkout;
  const cwd = existsSync(join(source, subfolder)) ? join(source, subfolder) : source;
  const placed = (made: Worktree) => ({ ...made, checkout, cwd: join(made.path, subfolder) });
  const request = { id, suffix, cwd, from, env: run.env, signal: run.signal };
  const setUp = async () => placed(await setUpWorktree(request, services, (made) => onMade(placed(made))));
  let worktree = await setUp();
  // One that a killed daemon had begun is finished as it was begun, which may be from another commit.
  if (worktree.base !== from) {
    await removeWorktree(worktree, run.env, { force: true });
    worktree = await setUp();
  }
  // A check that names the checkout's path is aimed at the worktree by this record.
  const ready = readReadyFile(worktree.path);
  if (ready && source !== checkout) await writeReadyFile(worktree.path, { ...ready, checkout });
  return { ...worktree, cwd: folderIn(worktree.path, subfolder) };
}

/**
 * A conflict's repair starts from one side's files, and the markers come in as its earlier work.
 * So the evidence rules hold it to that side's tests, and through `contested` to the other side's.
 */
export async function prepareRepair(id: string, from: string, conflict: Conflict | undefined, site: Site) {
  const { store } = site.services;
  const subfolder = subfolderOf(store.tasks.get(id), store);
  const worktree = await makeWorktree({ id, from, subfolder }, site, (made) =>
    store.tasks.update(id, { worktree: made }),
  );
  const contested = conflict && (await otherSidesTests(id, worktree, conflict, site));
  store.tasks.advance(id, { isWorktreeReady: true, earlierWork: conflict?.marked, contested });
}

async function otherSidesTests(id: string, worktree: Worktree, conflict: Conflict, { run, services }: Site) {
  const { ours, theirs } = conflict;
  const paths = conflict.paths.filter((path) => mayAffectCheck(path));
  if (paths.length === 0) return undefined;
  const repo = repoAt(worktree.path, run.env);
  const wanted = new Set(paths.map(toBytePath));
  const swap = async (from: string, tree: string) => {
    const changes = (await diffTrees(repo, from, tree)).filter(({ path }) => wanted.has(path));
    await applyRewrites([{ repo, changes, tree, isExact: false }], { keptFolder: worktree.cwd });
  };
  await swap(ours, theirs);
  const workspace = workspaceOf(id, worktree.path, run.env, services);
  const snapshot = await takeSnapshot(workspace, { keepAs: `${id}/contested` });
  await swap(theirs, ours);
  return { snapshot, paths };
}

/** A task's folder in a worktree. The work may have put a link there, which a check must not follow out. */
export function folderIn(path: string, subfolder: string): string {
  const folder = join(path, subfolder);
  if (isInside(path, folder)) return folder;
  throw new LegateError(
    'wrong_state',
    `In the combined work, ${subfolder} is a link that leads out of the repository.`,
  );
}

/** A package that a task added is installed in its worktree, and not in the checkout. */
async function worktreeWithNewPackages({ run, owners, checkout, services: { store } }: Site) {
  const addsPackages = (owner: Task) =>
    writersOf(owner, store).some(
      ({ kind, findings }) =>
        kind === 'agent' && findings.files?.some(({ path }) => NAMES_PACKAGES.test(basename(path))),
    );
  const owner = owners.filter(ownsWorktree).findLast((each) => hasFolder(each.worktree) && addsPackages(each));
  if (!owner) return undefined;
  const repo = repoAt(owner.worktree.path, run.env);
  // Legate would copy whatever such a link leads to, and the child may not be allowed to read that.
  const links = linkedDependencies(
    { from: realPathOf(repo.root), to: checkout },
    await findDependencies(repo, await statusOf(repo)),
  );
  return links.length === 0 ? repo.root : undefined;
}
