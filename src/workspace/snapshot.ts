import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { GitSnapshot, Layer, Snapshot } from '../core/workspace.ts';
import { capture, innerRepo, repositoriesIn, unseenIn } from './capture.ts';
import { carryLayers } from './carry.ts';
import { git, gitAgrees, type Repo, repoAt } from './git.ts';
import { type Hiding, hideInLayers } from './hide.ts';
import { LEGATE_REFS } from './history.ts';
import { carryManifest, digestOf, hasManifest, takeManifest } from './manifest.ts';
import { toText } from './paths.ts';
import { checkoutOf, commonDirOf, isCheckout } from './repository.ts';
import { hashFile, walkFiles } from './walk.ts';

export interface Workspace {
  cwd: string;
  env: Environment;
  /** A private folder for one task's manifests and records. It need not exist, and expires with the snapshots. */
  stateDir: string;
}

const SNAPSHOT_REFS = `${LEGATE_REFS}snapshots/`;

type Layers = Pick<GitSnapshot, 'outer' | 'nested'>;

/** Records the files as they stand, touching neither the index, HEAD nor the stash. `keepAs` shields them from gc. */
export async function takeSnapshot(workspace: Workspace, { keepAs }: { keepAs?: string } = {}): Promise<Snapshot> {
  const cwd = existingFolder(workspace);
  // A task that began outside git is measured in the same way after it runs `git init`.
  const repo = hasManifest(cwd, workspace.stateDir) ? undefined : await repoOf(workspace);
  return repo ? snapshotOf(repo, await captureLayers(repo), keepAs) : takeManifest(cwd, workspace.stateDir);
}

/** `before`, with `to`'s version of each path that changed between `from` and `to`: those edits are then not the task's. */
export async function carryOver(
  workspace: Workspace,
  before: Snapshot,
  { from, to }: { from: Snapshot; to: Snapshot },
  keepAs?: string,
): Promise<Snapshot> {
  if (before.kind === 'manifest' && from.kind === 'manifest' && to.kind === 'manifest') {
    return carryManifest(workspace.stateDir, before, from, to);
  }
  // The folder entered or left git, which whatever measures from `before` will report.
  if (before.kind !== 'git' || from.kind !== 'git' || to.kind !== 'git' || to.root !== before.root) return before;
  return snapshotOf(repoAt(before.root, workspace.env), await carryLayers(workspace.env, before, { from, to }), keepAs);
}

/** `before`, changed so that whatever is measured from it leaves these files out. */
export async function hideFiles(
  workspace: Workspace,
  before: Snapshot,
  hiding: Hiding,
  keepAs?: string,
): Promise<Snapshot> {
  if (before.kind === 'git')
    return snapshotOf(repoAt(before.root, workspace.env), await hideInLayers(workspace.env, before, hiding), keepAs);
  const hidden = [...new Set([...(before.hidden ?? []), ...hiding.hide])];
  return { ...before, hidden: hidden.filter((path) => !hiding.show.includes(path)) };
}

/** The ignored files and folders of the outermost repository. Outside git there are none. */
export async function ignoredIn(workspace: Workspace, snapshot: Snapshot): Promise<string[]> {
  if (snapshot.kind !== 'git') return [];
  const { outer } = snapshot;
  const unseen = await unseenIn(repoAt(snapshot.root, workspace.env), outer);
  return [...unseen].filter((path) => !outer.repositories.includes(path)).map(toText);
}

/** Deletes the workspace's private folder, and lets gc have the snapshots kept as `folder/…`. */
export async function dropSnapshots(workspace: Workspace, folder: string): Promise<void> {
  await rm(workspace.stateDir, { recursive: true, force: true });
  const outer = await repoOf(workspace);
  const repos = outer ? [outer] : [];
  for (const repo of repos) {
    const commands = await git(repo, ['for-each-ref', '--format=delete %(refname)', `${SNAPSHOT_REFS}${folder}/`]);
    if (commands) await git(repo, ['update-ref', '--stdin'], { input: `${commands}\n` });
    const inner = await repositoriesIn(repo).catch(() => []);
    for (const path of inner.slice(0, LIMITS.nestedRepositories + 1 - repos.length)) {
      const nested = innerRepo(repo, path);
      if (await isUsable(nested)) repos.push(nested);
    }
  }
}

/** Hashes of the matching files' content and mode. Read from disk, so that nothing told to git can hide a change. */
export async function fingerprintFiles(
  workspace: Workspace,
  matches: (pathRelativeToCwd: string) => boolean,
  wantedCaches: string[] = [],
): Promise<Record<string, string>> {
  const cwd = existingFolder(workspace);
  const hashes = new Map<string, string>();
  for await (const path of walkFiles(cwd, { followLinks: true, wantedCaches })) {
    const name = toText(path);
    // Names that are not UTF-8 can read alike, and each must count.
    if (matches(name)) hashes.set(name, (hashes.get(name) ?? '') + (await hashFile(cwd, path)).hash);
  }
  return Object.fromEntries(hashes);
}

async function captureLayers(repo: Repo): Promise<Layers> {
  const outer = { ...(await capture(repo)), prefix: '' };
  const layers: Layer[] = [outer];
  for (const layer of layers) {
    for (const path of layer.repositories.slice(0, LIMITS.nestedRepositories + 1 - layers.length)) {
      const prefix = `${layer.prefix}${path}/`;
      const nested = innerRepo(repo, layer.prefix + path);
      if (await isUsable(nested)) layers.push({ ...(await capture(nested)), prefix });
    }
  }
  return { outer, nested: layers.slice(1) };
}

async function snapshotOf(repo: Repo, { outer, nested }: Layers, keepAs?: string): Promise<GitSnapshot> {
  const layers = [outer, ...nested];
  for (const layer of layers) {
    const holder = layer.prefix ? innerRepo(repo, layer.prefix) : repo;
    // A snapshot that was carried over can name a repository which the task has deleted.
    if (keepAs !== undefined && isCheckout(holder.root)) await keep(holder, layer, keepAs);
  }
  const id = digestOf(layers.map(({ prefix, exact }) => `${prefix}\0${exact}\0`).join(''));
  return { kind: 'git', root: repo.root, id, canUndo: true, commonDir: commonDirOf(repo.root), outer, nested };
}

/** The repository that tracks `cwd`: none if git is missing, distrusts its owner, or ignores the folder. */
export async function repoOf({ cwd, env }: Workspace): Promise<Repo | undefined> {
  const root = checkoutOf(cwd);
  if (root === undefined) return undefined;
  const repo = repoAt(root, env);
  if (!(await isUsable(repo))) return undefined;
  const folder = realPathOf(cwd);
  const isIgnored = folder !== root && (await gitAgrees(repo, ['check-ignore', '--quiet', '--', folder]));
  return isIgnored ? undefined : repo;
}

async function isUsable(repo: Repo): Promise<boolean> {
  const top = await git(repo, ['rev-parse', '--show-toplevel']).catch(() => '');
  return top !== '' && realPathOf(top) === realPathOf(repo.root);
}

/** The ref names a tree, not a commit, so that it stays out of `git log --all`. */
async function keep(repo: Repo, { prefix, staged, tree, exact, unseen }: Layer, name: string): Promise<void> {
  const trees = Object.entries({ staged, tree, exact }).flatMap(([key, id]) =>
    id ? `040000 tree ${id}\t${key}\n` : [],
  );
  const holder = await git(repo, ['mktree'], { input: `${trees.join('')}100644 blob ${unseen}\tunseen\n` });
  // A worktree inside the checkout shares its refs, so each layer needs its own name.
  await git(repo, ['update-ref', SNAPSHOT_REFS + name + (prefix && `.${digestOf(prefix)}`), holder]);
}

function existingFolder({ cwd }: Workspace): string {
  if (existsSync(cwd)) return realPathOf(cwd);
  throw new LegateError('not_found', `The folder ${cwd} does not exist. Put it back, or pass another cwd.`);
}
