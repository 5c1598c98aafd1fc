import { basename } from 'node:path';
import { LIMITS } from '../../core/limits.ts';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import { protectMatcher } from '../../policy/protect.ts';
import { lineageOf } from '../../store/steps.ts';
import { changesBetween } from '../../workspace/changes.ts';
import type { Hiding } from '../../workspace/hide.ts';
import { trackedIn } from '../../workspace/hide.ts';
import { statOf, toBytePath } from '../../workspace/paths.ts';
import { hideFiles } from '../../workspace/snapshot.ts';
import { hashFile, TOOL_CACHES } from '../../workspace/walk.ts';
import { pathFromCwd } from '../agent/snapshots.ts';
import { isRunnerConfig, isTestData } from './check-files.ts';
import type { CheckRecord } from './record.ts';
import { readRecord, updateRecord } from './record.ts';
import type { TaskContext } from './run-check.ts';

// Files that only the check made are not the task's work. They stay on disk, and out of its diff and commits.

type Stamp = CheckRecord['byproducts'][string];

/** Nobody writes these by hand, whoever ran the tool. */
const TOOL_OUTPUT = /\.(pyc|tsbuildinfo|profraw)$/;
/** These count once a check writes them. */
const REPORT = /^\.coverage\..+|^coverage\.xml$/;
const NOT_THERE: Stamp = { hash: '', time: 0 };

/** Takes on files that a check made before the child began: the first check, or those of a chain's earlier steps. */
export async function adoptByproducts(work: TaskContext, made: string[]): Promise<void> {
  await setByproducts(work, { hide: made.filter((path) => !isRunnerConfig(path)), show: [] });
}

/** The by-products that someone has given other content since the last check. Ask just before the next. */
export async function editedByproducts({ run, workspace }: TaskContext): Promise<Map<string, Stamp>> {
  const root = run.task.progress.before?.root ?? workspace.cwd;
  const edited = new Map<string, Stamp>();
  for (const [path, left] of Object.entries(readRecord(workspace).byproducts)) {
    const now = isToolOutput(path) ? left : await stampOf(root, path, left);
    if (now.hash !== left.hash && now !== NOT_THERE) edited.set(path, now);
  }
  return edited;
}

/** With no check to follow, what the child wrote into a by-product is its work. */
export async function releaseEditedByproducts(work: TaskContext): Promise<void> {
  const show = [...(await editedByproducts(work)).keys()];
  if (show.length > 0) await setByproducts(work, { hide: [], show });
}

/** Brings the list up to date after a check. Gives the task's changes as they were checked, and those made during the check. */
export async function noteByproducts(
  work: TaskContext,
  { checked, after }: { checked: Snapshot; after: Snapshot },
  edited: Map<string, Stamp>,
): Promise<{ changes: FileChange[]; duringCheck: FileChange[] }> {
  const { run, workspace } = work;
  const start = run.task.progress.before ?? checked;
  const known = readRecord(workspace).byproducts;
  const isProtected = protectMatcher(run.spec.permissions.protect);
  // The check runs the child's code, which must not get a file past the guards in this way.
  const isGuarded = (path: string) => isProtected(pathFromCwd(path, after, workspace)) || isRunnerConfig(path);
  const byCheck = after.id === checked.id ? [] : await changesBetween(workspace, checked, after);
  const changes = await changesBetween(workspace, start, checked);
  const isMade = ({ path, change }: FileChange) =>
    change === 'added' ? !isGuarded(path) : change === 'modified' && REPORT.test(basename(path)) && !isTestData(path);
  const caches = [...changes, ...byCheck].filter(({ path, change }) => change !== 'deleted' && isToolOutput(path));
  const candidates = [...new Set([...byCheck.filter(isMade), ...caches].map(({ path }) => path))];
  // The check may also make anew a file that the child deleted, or rewrite one that is committed.
  const deleted = changes.filter(({ change }) => change === 'deleted').map(({ path }) => path);
  const tracked = start.kind === 'git' ? await trackedIn(workspace.env, start, candidates) : [];
  const kept = new Set([...deleted, ...tracked]);
  const hide = candidates.filter((path) => !kept.has(path));

  // What the child wrote and the check then left as it was is the child's after all.
  const show: string[] = [];
  for (const [path, written] of edited) {
    const now = await stampOf(after.root, path, written);
    // Where the first check ran in another folder, the child's own run of the check may have made the file.
    const isChecksOwn = known[path]?.hash === NOT_THERE.hash && now.time !== written.time;
    if (now.hash === written.hash && !isChecksOwn) show.push(path);
  }
  await setByproducts(work, { hide, show });
  const { byproducts } = readRecord(workspace);
  return {
    changes:
      hide.length + show.length > 0
        ? await changesBetween(workspace, run.task.progress.before ?? start, checked)
        : changes,
    duringCheck: byCheck.filter(({ path }) => !Object.hasOwn(byproducts, path)),
  };
}

async function setByproducts({ run, workspace, services: { store } }: TaskContext, hiding: Hiding): Promise<void> {
  const { before } = run.task.progress;
  const shown = new Set(hiding.show);
  const change = (paths: string[]) => [...new Set([...paths, ...hiding.hide])].filter((path) => !shown.has(path));
  const known = readRecord(workspace).byproducts;
  if (!before || Object.keys(known).length + hiding.hide.length === 0) return;
  const stamps: [string, Stamp][] = [];
  for (const path of change(Object.keys(known)))
    stamps.push([path, isToolOutput(path) ? NOT_THERE : await stampOf(before.root, path, known[path])]);
  updateRecord(workspace, { byproducts: Object.fromEntries(stamps) });
  if (hiding.hide.length + hiding.show.length === 0) return;
  const hidden = await hideFiles(workspace, before, hiding, `${run.id}/before`);
  store.commit(() => {
    run.advance({ before: hidden });
    const { id, worktree } = lineageOf(run.task, store).find((task) => task.worktree) ?? run.task;
    if (worktree) store.tasks.update(id, { worktree: { ...worktree, copied: change(worktree.copied ?? []) } });
  });
}

function isToolOutput(path: string): boolean {
  const names = path.split('/');
  const isCache = TOOL_OUTPUT.test(path) || names.some((name) => TOOL_CACHES.has(name));
  return isCache && (names.includes('__pycache__') || !/(^|\/)(_*fixtures?_*|testdata)\//.test(path));
}

/** `earlier` spares reading a file that has not been written since. */
async function stampOf(root: string, path: string, earlier: Stamp | undefined): Promise<Stamp> {
  const time = statOf(root, toBytePath(path))?.mtimeMs;
  if (time === undefined) return NOT_THERE;
  if (time === earlier?.time) return earlier;
  return { hash: (await hashFile(root, toBytePath(path), LIMITS.comparedFileBytes)).hash, time };
}
