import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import type { Secrets } from '../../core/secrets.ts';
import type { ChildTask } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import { protectMatcher } from '../../policy/protect.ts';
import { fingerprintFiles } from '../../workspace/snapshot.ts';
import type { FileVersion } from '../../workspace/versions.ts';
import { isSameVersion, versionOnDisk, writeVersion } from '../../workspace/versions.ts';
import { originalsOf } from '../evidence/originals.ts';
import { readRecord } from '../evidence/record.ts';
import type { TaskContext } from '../evidence/run-check.ts';
import { mayWrite, pathFromRoot, snapshotOf } from './snapshots.ts';

/** Protected files that were changed by some route, by their paths from the task's folder. */
export interface Breach {
  changed: string[];
  /** Those that Legate could not put back. */
  left: string[];
}

async function fingerprintProtected({
  run,
  workspace,
}: Pick<TaskContext<ChildTask>, 'run' | 'workspace'>): Promise<Record<string, string>> {
  const { protect } = run.spec.permissions;
  const named = protect.flatMap((glob) => glob.split(/[/{,}]/));
  return protect.length === 0
    ? {}
    : fingerprintFiles(workspace, protectMatcher(protect), named, JSON.stringify(protect));
}

/** Takes both at once, since one is git's work and the other the daemon's. */
export async function snapshotWithFingerprints(work: TaskContext<ChildTask>, keepAs?: string) {
  const [snapshot, found] = await Promise.allSettled([snapshotOf(work.workspace, keepAs), fingerprintProtected(work)]);
  if (snapshot.status === 'rejected') throw snapshot.reason;
  if (found.status === 'rejected') throw found.reason;
  return { snapshot: snapshot.value, found: found.value };
}

/** A task's record is read and written at every step. One text costs far less there than thousands of fields. */
export function packed(fingerprints: Record<string, string>): string {
  return deflateSync(JSON.stringify(fingerprints), { level: 1 }).toString('base64');
}

/** The fingerprints that the protected files must have. Undefined before the task's first baseline. */
export function knownProtected({ progress: { protectedFiles } }: ChildTask): Record<string, string> | undefined {
  if (typeof protectedFiles !== 'string') return protectedFiles;
  return JSON.parse(inflateSync(Buffer.from(protectedFiles, 'base64')).toString());
}

export function differing(before: Record<string, string>, now: Record<string, string>): string[] {
  const added = Object.keys(now).filter((path) => !Object.hasOwn(before, path));
  return [...Object.keys(before).filter((path) => before[path] !== now[path]), ...added];
}

/** Puts back the protected files that differ from the baseline. Undefined if none does. */
export async function restoreProtected(work: TaskContext): Promise<Breach | undefined> {
  const { run, workspace } = work;
  const { before } = run.task.progress;
  if (!before || run.spec.permissions.protect.length === 0) return undefined;
  const protectedFiles = knownProtected(run.task) ?? {};
  const { byproducts } = readRecord(workspace);
  const rooted = (path: string) => pathFromRoot(path, before, workspace);
  const changedBetween = (known: Record<string, string>, now: Record<string, string>) =>
    differing(known, now).filter((path) => !Object.hasOwn(byproducts, rooted(path)));
  const changed = changedBetween(protectedFiles, await fingerprintProtected(work));
  if (changed.length === 0) return undefined;
  // What changes under a read-only task is someone else's work.
  if (!mayWrite(run)) return { changed, left: changed };

  const originals = await originalsOf(work, before, changed.map(rooted));
  // The user may have made the change, so what is replaced is kept.
  const replaced = join(workspace.stateDir, 'replaced', String(Date.now()));
  const isNew = (path: string) => !Object.hasOwn(protectedFiles, path);
  const restored: string[] = [];
  for (const path of [...changed.filter(isNew), ...changed.filter((path) => !isNew(path))]) {
    const original = originals.get(rooted(path));
    const present = versionOnDisk(before.root, rooted(path));
    if ((!original && !isNew(path)) || isSameVersion(original, present)) continue;
    if (present) writeVersion(replaced, rooted(path), withoutKeys(present, work.services.store.secrets));
    if (writeVersion(before.root, rooted(path), isNew(path) ? undefined : original) && original?.kind !== 'link')
      restored.push(path);
  }
  // Git does not keep a file's whole mode, so a file that is back may still have another fingerprint.
  const now = await fingerprintProtected(work);
  const renewed = Object.entries(now).filter(([path]) => restored.includes(path));
  const known = { ...protectedFiles, ...Object.fromEntries(renewed) };
  run.advance({ protectedFiles: packed(known) });
  const left = changedBetween(known, now);
  const back = changed.filter((path) => !left.includes(path));
  if (back.length > 0)
    run.remark(
      `Protected files were changed, and Legate put them back: ${oneLine(back.join(', '), 250)}. What it replaced is in ${replaced}.`,
    );
  return { changed, left };
}

function withoutKeys(version: FileVersion, secrets: Secrets): FileVersion {
  const text = version.bytes.toString();
  const masked = secrets.redact(text);
  return masked === text ? version : { ...version, bytes: Buffer.from(masked) };
}
