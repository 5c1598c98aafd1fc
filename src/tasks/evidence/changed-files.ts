import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import type { Store } from '../../store/store.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { type FileVersion, versionOnDisk } from '../../workspace/versions.ts';
import { pathFromCwd } from '../agent/snapshots.ts';
import { ignoredChanges, originalsOf } from './originals.ts';
import { readRecord } from './record.ts';
import type { Work } from './run-check.ts';

export interface ChangedFile extends FileChange {
  fromCwd: string;
  /** Missing for an added file, and where the old content is not known. */
  old?: FileVersion;
  /** Missing for a deleted file, and for a large one. */
  now?: FileVersion;
}

const INSTALLED = /(^|\/)(node_modules|site-packages)\//;

/** What has changed since the check was last as its owner left it, with both versions of each file. */
export async function changedFiles(work: Work, checked: Snapshot, own: FileChange[]): Promise<ChangedFile[]> {
  const { run, workspace, services } = work;
  const before = run.task.progress.before ?? checked;
  const origin = uncheckedStart(run.task, services.store) ?? before;
  const { byproducts } = readRecord(workspace);
  const seen = origin === before ? own : await changesBetween(workspace, origin, checked);
  const changes = [
    ...new Map([...seen, ...(await ignoredChanges(work, before, checked))].map((each) => [each.path, each])).values(),
  ].filter(({ path, change }) => !Object.hasOwn(byproducts, path) && !(change === 'added' && INSTALLED.test(path)));
  const existed = changes.filter(({ change }) => change !== 'added').map(({ path }) => path);
  const originals = await originalsOf(work, origin, existed);
  return changes.map((change) => ({
    ...change,
    fromCwd: pathFromCwd(change.path, checked, workspace),
    old: originals.get(change.path),
    now: versionOnDisk(checked.root, change.path, LIMITS.comparedFileBytes),
  }));
}

export function textOf(version: FileVersion | undefined): string | undefined {
  return version && !version.bytes.includes(0) ? version.bytes.toString() : undefined;
}

/** A chain's steps with no check could weaken that of a later step, which therefore answers for them. */
function uncheckedStart({ id, flowId, progress }: Task, store: Store): Snapshot | undefined {
  const flow = flowId === undefined ? undefined : store.tasks.get(flowId);
  if (flow?.kind !== 'flow' || flow.spec.route !== 'chain') return undefined;
  const steps = store.tasks.stepsOf(flow.id);
  const earlier = steps.slice(
    0,
    steps.findIndex((step) => step.id === id),
  );
  const unchecked = earlier.slice(earlier.findLastIndex(({ spec }) => spec.kind !== 'agent' || spec.verify) + 1);
  return unchecked
    .map((step) => step.progress.before)
    .find((start) => start?.kind === 'git' && start.root === progress.before?.root);
}
