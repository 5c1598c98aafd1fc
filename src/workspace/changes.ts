import { LegateError } from '../core/errors.ts';
import type { FileChange, GitSnapshot, ManifestSnapshot, Snapshot } from '../core/workspace.ts';
import { describeChange, type LayerPair, largeChanges, layerPairsOf, realChanges } from './compare.ts';
import { fitSections, patchSections, presentContent } from './diff-text.ts';
import { compareManifests, type PathChange, takeManifest } from './manifest.ts';
import { isWithin, toText } from './paths.ts';
import type { Workspace } from './snapshot.ts';
import { unseenIn } from './unseen.ts';

export async function changesBetween(workspace: Workspace, from: Snapshot, to: Snapshot): Promise<FileChange[]> {
  if (from.kind === 'manifest') return toFileChanges(await changesOutsideGit(workspace, from, to));
  const changes: PathChange[][] = [];
  for (const pair of layerPairsOf(workspace.env, from, sameRepository(from, to))) {
    const files = await realChanges(pair);
    changes.push(
      files.map((change) => describeChange(change, pair.from.prefix)),
      await repositoryChanges(pair),
    );
  }
  return toFileChanges(changes.flat());
}

/** A patch of at most `maxBytes` that says what it cut. Outside git, the present content of the changed files. */
export async function diffBetween(
  workspace: Workspace,
  from: Snapshot,
  to: Snapshot,
  maxBytes: number,
): Promise<string> {
  if (from.kind === 'manifest') {
    const changes = await changesOutsideGit(workspace, from, to);
    return fitSections(await presentContent(from, changes, maxBytes), maxBytes);
  }
  const sections: string[][] = [];
  for (const pair of layerPairsOf(workspace.env, from, sameRepository(from, to))) {
    const repositories = toFileChanges(await repositoryChanges(pair));
    const notes = repositories.map(({ path, change }) => `[${change} repository ${JSON.stringify(path)}: not shown]\n`);
    const large = toFileChanges((await largeChanges(pair)).map((change) => describeChange(change, pair.from.prefix)));
    notes.push(...large.map(({ path, change }) => `[${change} large file ${JSON.stringify(path)}: not shown]\n`));
    sections.push(notes, await patchSections(pair));
  }
  return fitSections(sections.flat(), maxBytes);
}

/** Sorted, one for each path. */
export function toFileChanges(changes: PathChange[]): FileChange[] {
  return [...new Map(changes.map(({ path, change }) => [path, change]))]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([path, change]) => ({ path: toText(path), change }));
}

export function sameRepository(from: GitSnapshot, to: Snapshot): GitSnapshot {
  if (to.kind === 'git' && to.root === from.root) return to;
  throw new LegateError(
    'wrong_state',
    `The git repository in ${from.root} no longer covers the task's folder, so its changes cannot be measured. Look at the folder itself.`,
  );
}

async function changesOutsideGit(workspace: Workspace, from: ManifestSnapshot, to: Snapshot): Promise<PathChange[]> {
  return compareManifests(from, to.kind === 'manifest' ? to : await takeManifest(from.root, workspace.stateDir));
}

/** A whole repository that came or went counts as one change. */
async function repositoryChanges({ repo, from, to }: LayerPair): Promise<PathChange[]> {
  const came = to.repositories.filter((path) => !from.repositories.includes(path));
  const went = from.repositories.filter((path) => !to.repositories.includes(path));
  if (came.length + went.length === 0) return [];
  const [before, after] = await Promise.all([unseenIn(repo, from), unseenIn(repo, to)]);
  const report = (paths: string[], unseen: Set<string>, change: PathChange['change']) =>
    paths.filter((path) => !isWithin(unseen, path)).map((path) => ({ path: from.prefix + path, change }));
  return [...report(came, before, 'added'), ...report(went, after, 'deleted')];
}
