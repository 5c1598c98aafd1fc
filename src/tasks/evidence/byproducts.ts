import { basename } from 'node:path';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import { protectMatcher } from '../../policy/protect.ts';
import { lineageOf } from '../../store/steps.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { type Hiding, trackedIn } from '../../workspace/hide.ts';
import { statOf, toBytePath } from '../../workspace/paths.ts';
import { hideFiles } from '../../workspace/snapshot.ts';
import { TOOL_CACHES } from '../../workspace/walk.ts';
import { pathFromCwd } from '../agent/snapshots.ts';
import { isRunnerConfig } from './check-files.ts';
import { readRecord, updateRecord } from './record.ts';
import type { Work } from './run-check.ts';

// Files that only the check made are not the task's work. They stay on disk, and out of its diff and commits.

const TOOL_OUTPUT = /^\.coverage\..+|^coverage\.xml$|\.(pyc|tsbuildinfo|profraw)$/;

/** Takes on the files that the first check made, here or for another task. */
export async function adoptByproducts(work: Work, made: string[]): Promise<void> {
  await setByproducts(work, { hide: made, show: [] });
}

/** The by-products that someone has written since the last check. Ask just before the next. */
export function touchedByproducts({ run, workspace }: Work): Map<string, number> {
  const root = run.task.progress.before?.root ?? workspace.cwd;
  const now = Object.entries(readRecord(workspace).byproducts).map(([path, left]) => ({
    path,
    left,
    at: timeOf(root, path),
  }));
  return new Map(now.filter(({ left, at }) => left !== at).map(({ path, at }) => [path, at]));
}

/** Brings the list up to date after a check, and gives the task's changes as they were checked, without by-products. */
export async function noteByproducts(
  work: Work,
  { checked, after }: { checked: Snapshot; after: Snapshot },
  touched: Map<string, number>,
): Promise<FileChange[]> {
  const { run, workspace } = work;
  const before = () => run.task.progress.before ?? checked;
  const isProtected = protectMatcher(run.spec.permissions.protect);
  // The check runs the child's code, which must not get a file past the guards in this way.
  const isGuarded = (path: string) => isProtected(pathFromCwd(path, after, workspace)) || isRunnerConfig(path);
  const byCheck = after.id === checked.id ? [] : await changesBetween(workspace, checked, after);
  const changes = await changesBetween(workspace, before(), checked);
  const made = byCheck.filter(({ path, change }) => change === 'added' && !isGuarded(path)).map(({ path }) => path);
  const caches = [...changes, ...byCheck].filter(({ path, change }) => change !== 'deleted' && isToolOutput(path));
  const candidates = [...new Set([...made, ...caches.map(({ path }) => path)])];
  // The check may also make anew a file that the child deleted, or rewrite one that is committed.
  const existed = changes.filter(({ change }) => change === 'deleted').map(({ path }) => path);
  const start = before();
  const tracked = start.kind === 'git' ? await trackedIn(workspace.env, start, candidates) : [];
  const kept = new Set([...existed, ...tracked]);
  const hide = candidates.filter((path) => !kept.has(path));
  // What the child wrote and the check then left alone is the child's after all.
  const show = [...touched].flatMap(([path, at]) =>
    timeOf(after.root, path) === at && !isToolOutput(path) ? path : [],
  );
  await setByproducts(work, { hide, show });
  return hide.length + show.length > 0 ? changesBetween(workspace, before(), checked) : changes;
}

async function setByproducts({ run, workspace, services: { store } }: Work, hiding: Hiding): Promise<void> {
  const { before } = run.task.progress;
  const change = (paths: string[]) =>
    [...new Set([...paths, ...hiding.hide])].filter((path) => !hiding.show.includes(path));
  const known = Object.keys(readRecord(workspace).byproducts);
  if (!before || known.length + hiding.hide.length === 0) return;
  updateRecord(workspace, {
    byproducts: Object.fromEntries(change(known).map((path) => [path, timeOf(before.root, path)])),
  });
  if (hiding.hide.length + hiding.show.length === 0) return;
  const hidden = await hideFiles(workspace, before, hiding, `${run.id}/before`);
  store.commit(() => {
    run.advance({ before: hidden });
    const { id, worktree } = lineageOf(run.task, store).find((task) => task.worktree) ?? run.task;
    if (worktree) store.tasks.update(id, { worktree: { ...worktree, copied: change(worktree.copied ?? []) } });
  });
}

function isToolOutput(path: string): boolean {
  return TOOL_OUTPUT.test(basename(path)) || path.split('/').some((name) => TOOL_CACHES.has(name));
}

function timeOf(root: string, path: string): number {
  return statOf(root, toBytePath(path))?.mtimeMs ?? 0;
}
