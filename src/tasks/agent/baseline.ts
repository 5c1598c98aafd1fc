import { join, relative, sep } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentSpec, Task } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { protectMatcher } from '../../policy/protect.ts';
import type { Store } from '../../store/store.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { commitChanges } from '../../workspace/commit.ts';
import { carryOver, fingerprintFiles, type Place, takeSnapshot } from '../../workspace/snapshot.ts';
import { fastForward } from '../../workspace/transfer.ts';
import type { Run } from '../run.ts';
import { isTestOrCheckFile } from './test-files.ts';

/** Records the tree that the task's changes are measured from. */
export async function setBaseline(run: Run<AgentSpec>, place: Place): Promise<void> {
  const { before, after, protectedFiles } = run.task.progress;
  const keepAs = `${run.id}/before`;
  if (!before) {
    const snapshot = await snapshotOf(place, keepAs);
    const found = await fingerprintProtected(run, place);
    run.advance({ before: snapshot, protectedFiles: found });
    // Once the snapshots have expired, an earlier attempt's changes cannot be told from the user's.
    const stale = oneLine(differing(protectedFiles ?? found, found).join(', '), 400);
    if (stale) run.remark(`Look closely: protected files changed during or after an earlier attempt: ${stale}`);
    const idle = run.spec.permissions.protect.filter((glob) => !Object.keys(found).some(protectMatcher([glob])));
    if (idle.length > 0) run.remark(`No file matched protect "${idle.join('", "')}" when the task began.`);
    return;
  }
  // With no `after` the daemon died in mid-run, and whatever changed since is taken to be the task's.
  if (!after) return;
  // What changed between two executions is someone else's work: not for the report, and not for undo.
  const now = await snapshotOf(place);
  const foreign = (await changesBetween(place, after, now)).map(({ path }) => pathFromCwd(path, now, place));
  const current = Object.entries(await fingerprintProtected(run, place)).filter(([path]) => foreign.includes(path));
  const kept = Object.entries(protectedFiles ?? {}).filter(([path]) => !foreign.includes(path));
  run.advance({
    before: await carryOver(place, before, { from: after, to: now }, keepAs),
    protectedFiles: Object.fromEntries([...kept, ...current]),
    after: undefined,
  });
}

/** After the baseline, so that the judge and the protected files are measured over all attempts. */
export async function bringEarlierWork(run: Run<AgentSpec>, place: Place): Promise<void> {
  const { earlierWork } = run.task.progress;
  if (earlierWork === undefined) return;
  await fastForward(place, earlierWork);
  run.advance({ earlierWork: undefined });
}

export async function snapshotOf(place: Place, keepAs?: string): Promise<Snapshot> {
  return takeSnapshot(place, { keepAs }).catch((error: unknown) => {
    throw new FailureError({
      kind: 'workspace',
      message: `No snapshot of ${place.cwd} could be taken: ${messageOf(error)}`,
    });
  });
}

/** Protected files that differ from the baseline, however they were changed. */
export async function changedProtected(run: Run<AgentSpec>, place: Place): Promise<string[]> {
  return differing(run.task.progress.protectedFiles ?? {}, await fingerprintProtected(run, place));
}

export async function measureChanges(run: Run<AgentSpec>, place: Place): Promise<void> {
  const after = await snapshotOf(place, `${run.id}/after`);
  const changes = await changesBetween(place, run.task.progress.before ?? after, after);
  const files = mayWrite(run) ? changes : [];
  if (files.length < changes.length) {
    const names = oneLine(changes.map(({ path }) => path).join(', '), 400);
    run.remark(`Files changed while this read-only task ran, and are not counted as its work: ${names}`);
  }
  const isProtected = protectMatcher(run.spec.permissions.protect);
  const testFiles = files
    .map(({ path }) => path)
    .filter((path) => {
      const fromCwd = pathFromCwd(path, after, place);
      return isTestOrCheckFile(fromCwd, run.spec.verify) || isProtected(fromCwd);
    });
  run.advance({ after });
  run.found({
    files: files.slice(0, LIMITS.reportedFiles),
    fileCount: files.length,
    testFiles: testFiles.slice(0, LIMITS.reportedFiles),
    testFileCount: testFiles.length,
  });
}

/** A read-only task takes no turn in its checkout, so what changes there meanwhile is someone else's work. */
export function mayWrite({ spec }: Pick<Task, 'spec'>): boolean {
  return spec.kind === 'agent' && spec.permissions.mode !== 'read_only';
}

/** A commit that cannot be made is reported; the work itself stands. */
export async function commitWork({ id, name, spec, progress }: Task, place: Place, store: Store): Promise<void> {
  const { before, after } = progress;
  if (spec.kind !== 'agent' || !spec.commit || spec.worktree || spec.remote || !before || !after) return;
  if (!mayWrite({ spec })) return;
  const found = await commitChanges(place, before, after, name).then(
    // Nothing is left to commit where an execution that was cut short has done it.
    (commit) => (commit ? { commit } : {}),
    (error: unknown) => ({
      notes: [...(store.tasks.get(id).findings.notes ?? []), `Not committed: ${messageOf(error)}`],
    }),
  );
  store.tasks.update(id, { findings: { ...store.tasks.get(id).findings, ...found } });
}

async function fingerprintProtected({ spec }: Run<AgentSpec>, place: Place): Promise<Record<string, string>> {
  const { protect } = spec.permissions;
  const named = protect.flatMap((glob) => glob.split(/[/{,}]/));
  return protect.length === 0 ? {} : fingerprintFiles(place, protectMatcher(protect), named);
}

function differing(before: Record<string, string>, now: Record<string, string>): string[] {
  return Object.keys({ ...before, ...now }).filter((path) => before[path] !== now[path]);
}

function pathFromCwd(path: string, { root }: Snapshot, { cwd }: Place): string {
  return relative(realPathOf(cwd), join(realPathOf(root), path)).replaceAll(sep, '/');
}
