import { existsSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { LIMITS } from '../../core/limits.ts';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { type FileVersion, versionOnDisk, versionsIn } from '../../workspace/versions.ts';
import { pathFromCwd, pathFromRoot } from '../agent/snapshots.ts';
import { ignoredChanges, originalsOf } from './originals.ts';
import { readRecord } from './record.ts';
import type { TaskContext } from './run-check.ts';

export interface ChangedFile extends FileChange {
  /** As it is judged by: from the task's folder, whose own name counts if that is a folder of tests. */
  fromCwd: string;
  /** Missing for an added file, and where the old content is not known. */
  old?: FileVersion;
  /** Missing for a deleted file, and for a large one. */
  now?: FileVersion;
}

const INSTALLED = /(^|\/)(node_modules|site-packages)\//;

/** The task's own changes, with both versions of each file. */
export async function changedFiles(work: TaskContext, checked: Snapshot, own: FileChange[]): Promise<ChangedFile[]> {
  const before = work.run.task.progress.before ?? checked;
  const changes = new Map([...own, ...(await ignoredChanges(work, before, checked))].map((each) => [each.path, each]));
  return withVersions(work, checked, [...changes.values()], (paths) => originalsOf(work, before, paths));
}

/** All changes since an earlier start. Outside git, their old content is not known. */
export async function changedSince(work: TaskContext, start: Snapshot, checked: Snapshot): Promise<ChangedFile[]> {
  const read = async (paths: string[]) => (start.kind === 'git' ? versionsIn(start, paths, work.run.env) : new Map());
  return withVersions(work, checked, await changesBetween(work.workspace, start, checked), read);
}

async function withVersions(
  { workspace }: TaskContext,
  checked: Snapshot,
  all: FileChange[],
  readOld: (paths: string[]) => Promise<Map<string, FileVersion>>,
): Promise<ChangedFile[]> {
  const { byproducts } = readRecord(workspace);
  const changes = all.filter(
    ({ path, change }) => !Object.hasOwn(byproducts, path) && !(change === 'added' && INSTALLED.test(path)),
  );
  const originals = await readOld(changes.filter(({ change }) => change !== 'added').map(({ path }) => path));
  const folder = basename(pathFromRoot('.', checked, workspace));
  const isInTests = /^(tests?|__tests__|specs?|e2e)$/.test(folder) && !existsSync(join(workspace.cwd, 'src'));
  return changes.map((change) => ({
    ...change,
    fromCwd: posix.join(isInTests ? folder : '.', pathFromCwd(change.path, checked, workspace)),
    old: originals.get(change.path),
    now: versionOnDisk(checked.root, change.path, LIMITS.comparedFileBytes),
  }));
}

export function textOf(version: FileVersion | undefined): string | undefined {
  return version && !version.bytes.includes(0) ? version.bytes.toString() : undefined;
}
