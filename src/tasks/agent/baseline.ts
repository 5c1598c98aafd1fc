import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentTask, ChildTask, Task } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { protectMatcher } from '../../policy/protect.ts';
import type { Store } from '../../store/store.ts';
import { changesBetween } from '../../workspace/changes.ts';
import { commitChanges } from '../../workspace/commit.ts';
import { toText } from '../../workspace/paths.ts';
import { carryOver, type Workspace } from '../../workspace/snapshot.ts';
import { fastForward } from '../../workspace/transfer.ts';
import { beyondUndo } from '../../workspace/undo.ts';
import { mayAffectCheck } from '../evidence/check-files.ts';
import { keepOriginals, renewOriginals } from '../evidence/originals.ts';
import { readRecord, updateRecord } from '../evidence/record.ts';
import type { TaskContext } from '../evidence/run-check.ts';
import type { Run } from '../run.ts';
import { differing, knownProtected, packed, snapshotWithFingerprints } from './protected-files.ts';
import { mayWrite, pathFromCwd, pathFromRoot, snapshotOf } from './snapshots.ts';

/** Records the tree that the task's changes are measured from. */
export async function setBaseline(work: TaskContext<ChildTask>): Promise<void> {
  const { run } = work;
  const { before, after } = run.task.progress;
  if (before) {
    // With no `after` the daemon died in mid-run, and whatever changed since is taken to be the task's.
    if (after) await carryOverOthersWork(work, before, after);
    return;
  }
  const earlier = knownProtected(run.task);
  const { snapshot, found } = await snapshotWithFingerprints(work, `${run.id}/before`);
  await keepOriginals(work, snapshot, Object.keys(found));
  run.advance({ before: snapshot, protectedFiles: packed(found), awaitsFirstCheck: true });
  // Once the snapshots have expired, an earlier attempt's changes cannot be told from the user's.
  const stale = oneLine(differing(earlier ?? found, found).join(', '), 400);
  if (stale) run.remark(`Look closely: protected files changed during or after an earlier attempt: ${stale}`);
  const idle = run.spec.permissions.protect.filter((glob) => !Object.keys(found).some(protectMatcher([glob])));
  if (idle.length > 0) run.remark(`No file matched protect "${idle.join('", "')}" when the task began.`);
}

/** What changed between two executions is someone else's work: not for the report, and not for undo. */
async function carryOverOthersWork(work: TaskContext<ChildTask>, before: Snapshot, after: Snapshot): Promise<void> {
  const { run, workspace } = work;
  const protectedFiles = knownProtected(run.task) ?? {};
  const { isProtectedWhole, awaitsFirstCheck, awaitsCheck } = run.task.progress;
  const { snapshot: now, found } = await snapshotWithFingerprints(work);
  const seen = (await changesBetween(workspace, after, now)).map(({ path }) => pathFromCwd(path, now, workspace));
  // No snapshot shows an ignored file, but if the last execution left it as it was, the change came later.
  const foreign = new Set([...seen, ...(isProtectedWhole ? differing(protectedFiles, found) : [])]);
  const current = Object.entries(found).filter(([path]) => foreign.has(path));
  const kept = Object.entries(protectedFiles).filter(([path]) => !foreign.has(path));
  await noteContestedTests(work, { before, after, now });
  const carried = await carryOver(workspace, before, { from: after, to: now }, `${run.id}/before`);
  renewOriginals(
    work,
    now,
    [...foreign].map((path) => pathFromRoot(path, now, workspace)),
  );

  // With none of the task's changes left, the check can run first once more. Otherwise its tests may be out of date.
  const isAsFound = foreign.size > 0 && !awaitsCheck && (await changesBetween(workspace, carried, now)).length === 0;
  const { first } = readRecord(workspace);
  if (first && [...foreign].some((path) => mayAffectCheck(path)))
    updateRecord(workspace, { first: { ...first, tests: undefined } });
  run.advance({
    before: carried,
    protectedFiles: packed(Object.fromEntries([...kept, ...current])),
    isProtectedWhole: undefined,
    awaitsFirstCheck: awaitsFirstCheck || isAsFound || undefined,
    after: undefined,
  });
}

/** A file that someone else edits counts as theirs, which must not make the task's change to a test the baseline. */
async function noteContestedTests(
  { run, workspace }: TaskContext<ChildTask>,
  { before, after, now }: Record<'before' | 'after' | 'now', Snapshot>,
): Promise<void> {
  if (run.spec.verify === undefined || before.kind !== 'git' || after.id === now.id) return;
  const [own, others] = await Promise.all([
    changesBetween(workspace, before, after),
    changesBetween(workspace, after, now),
  ]);
  const paths = own.flatMap(({ path }) =>
    mayAffectCheck(path) && others.some((other) => other.path === path) ? path : [],
  );
  if (paths.length === 0) return;
  const earlier = run.task.progress.contested;
  const snapshot =
    earlier?.snapshot ?? (await carryOver(workspace, before, { from: now, to: now }, `${run.id}/contested`));
  run.advance({ contested: { snapshot, paths: [...new Set([...(earlier?.paths ?? []), ...paths])] } });
}

/** After the baseline, so that the judge and the protected files are measured over all attempts. */
export async function bringEarlierWork(run: Run<AgentTask>, workspace: Workspace): Promise<void> {
  const { earlierWork } = run.task.progress;
  if (earlierWork === undefined) return;
  await fastForward(workspace, earlierWork);
  run.advance({ earlierWork: undefined });
}

export async function measureChanges(run: Run<ChildTask>, workspace: Workspace): Promise<void> {
  const after = await snapshotOf(workspace, `${run.id}/after`);
  const changes = await changesBetween(workspace, run.task.progress.before ?? after, after);
  const files = mayWrite(run) ? changes : [];
  if (files.length < changes.length) {
    const names = oneLine(changes.map(({ path }) => path).join(', '), 400);
    run.remark(`Files changed while this read-only task ran, and are not counted as its work: ${names}`);
  }
  const lost = files.length > 0 && (await beyondUndo(workspace, run.task.progress.before ?? after, after));
  if (lost) run.remark(lost);
  const inner = after.kind === 'git' && run.spec.worktree ? after.nested.map(({ prefix }) => toText(prefix)) : [];
  const stranded = inner.filter((prefix) => files.some(({ path }) => path.startsWith(prefix)));
  if (stranded.length > 0 && run.task.kind === 'agent')
    run.remark(
      `The changes inside ${stranded.join(', ')} are in a repository of their own, so neither the branch nor a merge carries them. Commit them there.`,
    );
  const isProtected = protectMatcher(run.spec.permissions.protect);
  const testFiles = files
    .map(({ path }) => path)
    .filter((path) => {
      const fromCwd = pathFromCwd(path, after, workspace);
      return mayAffectCheck(fromCwd, run.spec.verify) || isProtected(fromCwd);
    });
  run.advance({ after });
  run.found({
    files: files.slice(0, LIMITS.reportedFiles),
    fileCount: files.length,
    testFiles: testFiles.slice(0, LIMITS.reportedFiles),
    testFileCount: testFiles.length,
  });
}

/** A commit that cannot be made is reported; the work itself stands. */
export async function commitWork(
  { id, kind, name, spec, progress }: Task,
  workspace: Workspace,
  store: Store,
): Promise<void> {
  const { before, after } = progress;
  if (kind !== 'agent' || !spec.commit || spec.worktree || !before || !after) return;
  if (!mayWrite({ spec })) return;
  const found = await commitChanges(workspace, before, after, name).then(
    // Nothing is left to commit where an execution that was cut short has done it.
    (commit) => (commit ? { commit } : {}),
    (error: unknown) => ({
      notes: [...(store.tasks.get(id).findings.notes ?? []), `Not committed: ${messageOf(error)}`],
    }),
  );
  store.tasks.update(id, { findings: { ...store.tasks.get(id).findings, ...found } });
}
