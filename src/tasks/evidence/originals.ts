import { join, posix } from 'node:path';
import { LIMITS } from '../../core/limits.ts';
import type { ChildTask } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import { isWithin, statOf, toBytePath, toText } from '../../workspace/paths.ts';
import { ignoredIn } from '../../workspace/snapshot.ts';
import { digestOfVersion, type FileVersion, versionOnDisk, versionsIn } from '../../workspace/versions.ts';
import { walkFiles } from '../../workspace/walk.ts';
import { pathFromCwd, pathFromRoot } from '../agent/snapshots.ts';
import { isRunnerConfig, isTestCode, mayAffectCheck } from './check-files.ts';
import { readRecord, updateRecord } from './record.ts';
import type { TaskContext } from './run-check.ts';

// Files as the task found them. A snapshot has those that git sees; the rest may hold keys, so they stay in memory.

const copiesByTask = new Map<string, Map<string, FileVersion>>();

/** Copies the protected files and the tests that the snapshot lacks. Outside git, all files that fit. */
export async function keepOriginals(
  work: TaskContext<ChildTask>,
  snapshot: Snapshot,
  protectedFiles: string[],
): Promise<void> {
  const { run, workspace, services } = work;
  if (run.spec.verify === undefined && protectedFiles.length === 0) return;
  const folder = pathFromRoot('.', snapshot, workspace);
  const guarded = protectedFiles.map((path) => posix.join(folder, path));
  const paths: string[] = [];
  if (snapshot.kind === 'git') {
    const ignored = await ignoredIn(workspace, snapshot);
    const folders = new Set(ignored);
    const checkFiles = await checkFilesAmong(ignored, snapshot, work);
    paths.push(...guarded.filter((path) => isWithin(folders, path)), ...checkFiles);
    // Their hashes outlast the daemon, so that a change still shows once the copies are gone.
    updateRecord(workspace, {
      ignored: Object.fromEntries(checkFiles.map((path) => [path, digestOnDisk(snapshot.root, path)])),
    });
  } else {
    const all = run.spec.verify === undefined ? [] : await filesIn(snapshot.root, LIMITS.manifestFiles);
    paths.push(...guarded, ...all.filter((path) => mayAffectCheck(path, run.spec.verify)), ...all);
  }
  const copies = new Map<string, FileVersion>();
  let room: number = LIMITS.originalsBytes;
  for (const path of new Set(paths)) {
    const version = versionOnDisk(snapshot.root, path, Math.min(room, LIMITS.comparedFileBytes));
    if (version) copies.set(path, version);
    room -= version?.bytes.length ?? 0;
  }
  // Those of a task that ended badly wait for its retry, until newer ones need the room.
  const ended = [...copiesByTask.keys()].filter((id) => hasEnded(services.store.tasks.find(id)?.status ?? 'failed'));
  for (const id of ended.slice(0, -LIMITS.originalsTasks)) copiesByTask.delete(id);
  copiesByTask.set(run.id, copies);
}

/** Takes the files as they are now for their originals: someone else has changed them. */
export function renewOriginals({ run }: TaskContext<ChildTask>, { root }: Snapshot, paths: string[]): void {
  const copies = copiesByTask.get(run.id);
  for (const path of paths) {
    const version = versionOnDisk(root, path, LIMITS.comparedFileBytes);
    if (version) copies?.set(path, version);
    else copies?.delete(path);
  }
}

export function forgetOriginals(taskId: string): void {
  copiesByTask.delete(taskId);
}

/** Those of the files whose first content is still known. */
export async function originalsOf(
  { run }: TaskContext<ChildTask>,
  before: Snapshot,
  paths: string[],
): Promise<Map<string, FileVersion>> {
  const versions = before.kind === 'git' ? await versionsIn(before, paths, run.env) : new Map<string, FileVersion>();
  for (const path of paths) {
    const copy = versions.get(path) ?? copiesByTask.get(run.id)?.get(path);
    if (copy) versions.set(path, copy);
  }
  return versions;
}

/** Changes to tests and runners' settings that git ignores, which no snapshot shows. */
export async function ignoredChanges(
  work: TaskContext<ChildTask>,
  before: Snapshot,
  now: Snapshot,
): Promise<FileChange[]> {
  const { ignored } = readRecord(work.workspace);
  if (!ignored || before.kind !== 'git') return [];
  const present = await checkFilesAmong(await ignoredIn(work.workspace, now), now, work);
  // A file that the task has had git ignore is still in the snapshot.
  const tracked = await versionsIn(
    before,
    present.filter((path) => !Object.hasOwn(ignored, path)),
    work.run.env,
  );
  return [...new Set([...present, ...Object.keys(ignored)])].flatMap((path) => {
    const [old, current] = [ignored[path] ?? digestOfVersion(tracked.get(path)), digestOnDisk(now.root, path)];
    return old === current ? [] : { path, change: old ? (current ? 'modified' : 'deleted') : 'added' };
  });
}

function digestOnDisk(root: string, path: string): string {
  return digestOfVersion(versionOnDisk(root, path, LIMITS.comparedFileBytes));
}

async function checkFilesAmong(ignored: string[], snapshot: Snapshot, work: TaskContext<ChildTask>): Promise<string[]> {
  const { root } = snapshot;
  const found: string[] = [];
  for (const path of ignored) {
    const isFolder = statOf(root, toBytePath(path))?.isDirectory();
    // Only folders of tests are entered: `dist` and `node_modules` hold tests too, but not the project's sources.
    const isTests = isFolder && /(^|\/)(tests?|__tests__|__mocks__|specs?)$/.test(path);
    const inside = isTests ? await filesIn(join(root, path), LIMITS.manifestFiles) : [];
    found.push(...(isFolder ? inside.map((name) => `${path}/${name}`) : [path]));
  }
  return found.filter((path) => isCheckFile(path, snapshot, work));
}

function isCheckFile(path: string, snapshot: Snapshot, { workspace }: TaskContext<ChildTask>): boolean {
  return isRunnerConfig(path) || isTestCode(pathFromCwd(path, snapshot, workspace), undefined);
}

async function filesIn(folder: string, limit: number): Promise<string[]> {
  const paths: string[] = [];
  for await (const path of walkFiles(folder, { followLinks: false })) if (paths.push(toText(path)) >= limit) break;
  return paths;
}
