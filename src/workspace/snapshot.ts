import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { relative, sep } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { GitSnapshot, Layer, Snapshot } from '../core/workspace.ts';
import { capture, innerRepo, repositoriesIn } from './capture.ts';
import { carryLayers } from './carry.ts';
import { isOn } from './config.ts';
import { fingerprintsOf } from './fingerprints.ts';
import { git, gitAgrees, type Repo, repoAt } from './git.ts';
import { type Hiding, hideInLayers } from './hide.ts';
import { keepLayer, objectsOf, recordedObjects, recordObjects, releaseLayers } from './kept-snapshots.ts';
import { carryManifest, digestOf, hasManifest, takeManifest } from './manifest.ts';
import { isWithin, toBytePath, toText } from './paths.ts';
import type { Leftovers } from './reclaim.ts';
import { checkoutOf, commonDirOf, isCheckout } from './repository.ts';
import { unseenIn } from './unseen.ts';

export interface Workspace {
  cwd: string;
  env: Environment;
  /** A private folder for one task's manifests and records. It has the task's id as its name, need not exist, and expires with the snapshots. */
  stateDir: string;
}

type Layers = Pick<GitSnapshot, 'outer' | 'nested'>;

/** Records the files as they stand, touching neither the index, HEAD nor the stash. `keepAs` shields them from gc. */
export async function takeSnapshot(workspace: Workspace, { keepAs }: { keepAs?: string } = {}): Promise<Snapshot> {
  const [cwd, { stateDir }] = [existingFolder(workspace), workspace];
  // A task that began outside git is measured in the same way after it runs `git init`.
  if (hasManifest(cwd, stateDir)) return takeManifest(cwd, stateDir);
  // Once git has covered the folder, each capture's own list tells whether it still does.
  const repo = recordedObjects(stateDir).ids.length > 0 ? await repoAround(workspace) : await repoOf(workspace);
  if (!repo) return takeManifest(cwd, stateDir);
  const layers = await captureLayers(repo);
  const folder = toBytePath(relative(repo.root, cwd).replaceAll(sep, '/'));
  const isIgnored = folder !== '' && isWithin(await unseenIn(repo, layers.outer), folder);
  return isIgnored ? takeManifest(cwd, stateDir) : snapshotOf(workspace, repo, layers, keepAs);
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
  const layers = await carryLayers(workspace.env, before, { from, to });
  return snapshotOf(workspace, repoAt(before.root, workspace.env), layers, keepAs);
}

/** `before`, changed so that whatever is measured from it leaves these files out. */
export async function hideFiles(
  workspace: Workspace,
  before: Snapshot,
  hiding: Hiding,
  keepAs?: string,
): Promise<Snapshot> {
  const { env } = workspace;
  if (before.kind === 'git')
    return snapshotOf(workspace, repoAt(before.root, env), await hideInLayers(env, before, hiding), keepAs);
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

/** Deletes the workspace's private folder and the snapshots kept as `folder/…`. Gives what `reclaim` may then free. */
export async function dropSnapshots(workspace: Workspace, folder: string): Promise<Leftovers[]> {
  const { ids, time } = recordedObjects(workspace.stateDir);
  const outer = await repoOf(workspace);
  const repos = outer ? [outer] : [];
  const leftovers: Leftovers[] = [];
  await rm(workspace.stateDir, { recursive: true, force: true });
  for (const repo of repos) {
    leftovers.push({ repo, ids: [...ids, ...(await releaseLayers(repo, folder))], time });
    const inner = await repositoriesIn(repo).catch(() => []);
    for (const path of inner.slice(0, LIMITS.nestedRepositories + 1 - repos.length)) {
      const nested = innerRepo(repo, path);
      if (await isUsable(nested)) repos.push(nested);
    }
  }
  return leftovers;
}

/** Hashes of the matching files. A `name` that stands for `matches` lets later calls skip what has not changed. */
export async function fingerprintFiles(
  workspace: Workspace,
  matches: (pathRelativeToCwd: string) => boolean,
  wantedCaches: string[] = [],
  name: string = randomUUID(),
): Promise<Record<string, string>> {
  return fingerprintsOf(existingFolder(workspace), { name, matches, wantedCaches });
}

async function captureLayers(repo: Repo): Promise<Layers> {
  const outer = { ...(await capture(repo, 'all')), prefix: '' };
  const layers: Layer[] = [outer];
  for (const layer of layers) {
    for (const path of layer.repositories.slice(0, LIMITS.nestedRepositories + 1 - layers.length)) {
      const prefix = `${layer.prefix}${path}/`;
      const nested = innerRepo(repo, layer.prefix + path);
      if (await isUsable(nested)) layers.push({ ...(await capture(nested, 'all')), prefix });
    }
  }
  return { outer, nested: layers.slice(1) };
}

async function snapshotOf(
  { stateDir }: Workspace,
  repo: Repo,
  { outer, nested }: Layers,
  keepAs?: string,
): Promise<GitSnapshot> {
  const layers = [outer, ...nested];
  recordObjects(stateDir, layers.flatMap(objectsOf));
  for (const layer of layers) {
    const holder = layer.prefix ? innerRepo(repo, layer.prefix) : repo;
    // A snapshot that was carried over can name a repository which the task has deleted.
    if (keepAs !== undefined && isCheckout(holder.root)) await keepLayer(holder, layer, keepAs);
  }
  const contentOf = ({ prefix, exact, large = [] }: Layer) =>
    [prefix, exact, ...large.map(({ path, mode, id }) => `${mode} ${id} ${path}`).sort(), ''].join('\0');
  const id = digestOf(layers.map(contentOf).join(''));
  return { kind: 'git', root: repo.root, id, canUndo: true, commonDir: commonDirOf(repo.root), outer, nested };
}

/** The repository that tracks `cwd`: none if git is missing, distrusts its owner, or ignores the folder. */
export async function repoOf(workspace: Workspace): Promise<Repo | undefined> {
  const repo = await repoAround(workspace);
  const folder = realPathOf(workspace.cwd);
  if (!repo || folder === repo.root) return repo;
  return (await gitAgrees(repo, ['check-ignore', '--quiet', '--', folder])) ? undefined : repo;
}

async function repoAround({ cwd, env }: Workspace): Promise<Repo | undefined> {
  const root = checkoutOf(cwd);
  const repo = root === undefined ? undefined : repoAt(root, env);
  return repo && (await isUsable(repo)) ? repo : undefined;
}

async function isUsable(repo: Repo): Promise<boolean> {
  const config = await repo.config().catch(() => undefined);
  if (!config) return false;
  if (config.isAccepted && !config.values.has('core.worktree') && !isOn(config, 'core.bare')) return true;
  const top = await git(repo, ['rev-parse', '--show-toplevel']).catch(() => '');
  return top !== '' && realPathOf(top) === realPathOf(repo.root);
}

function existingFolder({ cwd }: Workspace): string {
  if (existsSync(cwd)) return realPathOf(cwd);
  throw new LegateError('not_found', `The folder ${cwd} does not exist. Put it back, or pass another cwd.`);
}
