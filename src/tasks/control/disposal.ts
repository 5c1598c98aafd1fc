import { existsSync } from 'node:fs';
import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { folderOf, type Progress, type Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine, plural } from '../../core/text.ts';
import type { FileChange, Snapshot, Worktree } from '../../core/workspace.ts';
import { placeOf } from '../../sessions/worktrees.ts';
import type { Store } from '../../store/store.ts';
import { diffBetween } from '../../workspace/changes.ts';
import { mergeWorktree } from '../../workspace/merge.ts';
import { takeSnapshot } from '../../workspace/snapshot.ts';
import { undoChanges } from '../../workspace/undo.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { labelled } from '../batch.ts';
import { checkoutKeyOf } from '../drafts.ts';
import { allStepsOf, lineageOf } from '../flow/steps.ts';
import type { Services } from '../services.ts';

// What becomes of finished work. Each function gives a sentence on what it did.

export async function mergeTask(task: Task, env: Environment, services: Services): Promise<string> {
  const { store } = services;
  const said: string[] = [];
  for (const { id, name, worktree, progress } of holdersOf(task, store, 'merge')) {
    if (progress.disposal === 'discarded') throw new LegateError('wrong_state', `The work of ${id} was discarded.`);
    if (!worktree || progress.disposal === 'merged') continue;
    const merged = await bringIn(worktree, name, env, services).catch((error: unknown) =>
      labelled([...said, `"${name}" (${id})`].join(' '), () => {
        throw error;
      }),
    );
    mark(id, 'merged', merged, store);
    said.push(merged);
  }
  return said.join(' ') || 'It is already merged.';
}

export async function bringIn(
  worktree: Worktree,
  message: string,
  env: Environment,
  services: Services,
): Promise<string> {
  const { files, commit } = await inCheckout(worktree.checkout, services, () => mergeWorktree(worktree, env, message));
  await removeWorktree(worktree, env, { force: false });
  const how = commit ? ` as ${commit.slice(0, 10)}` : files.length > 0 ? ', uncommitted' : '';
  return `Merged ${listOf(files)} into ${worktree.checkout}${how}.`;
}

export async function discardTask(task: Task, env: Environment, { store }: Services): Promise<string> {
  const holders = holdersOf(task, store, 'discard').filter(({ progress }) => progress.disposal !== 'merged');
  for (const { id, worktree } of holders) {
    if (worktree) await removeWorktree(worktree, env, { force: true });
    mark(id, 'discarded', 'Its worktree and branch were deleted.', store);
  }
  return `Deleted ${plural(holders.length, 'unmerged worktree')}.`;
}

export async function undoTask(task: Task, env: Environment, services: Services): Promise<string> {
  const { store } = services;
  requireEnded(task, 'undo');
  const workers = withSnapshots(task, store, 'undone').filter(({ progress }) => progress.after);
  const undone: FileChange[] = [];
  for (const worker of workers.sort((a, b) => (b.endedAt ?? 0) - (a.endedAt ?? 0))) {
    const { before, after, disposal } = worker.progress;
    const holder = lineageOf(worker, store).find(({ worktree }) => worktree);
    if (!before || !after || disposal === 'undone' || holder?.progress.disposal === 'discarded') continue;
    // Merged work is undone where it went.
    const root = holder?.worktree && !existsSync(holder.worktree.path) ? holder.worktree.checkout : before.root;
    const at = (snapshot: Snapshot) => ({ ...snapshot, root });
    const place = placeOf(worker.id, root, env, services);
    const files = await inCheckout(root, services, () => undoChanges(place, at(before), at(after)));
    mark(worker.id, 'undone', `Undid ${listOf(files)}.`, store);
    undone.push(...files);
  }
  const stays = workers.some(({ findings }) => findings.commit) ? ' Commits stay; the files now differ from them.' : '';
  return undone.length > 0 ? `Undid ${listOf(undone)}.${stays}` : 'There was nothing to undo.';
}

/** The task's changes as a patch; of one at work, the changes so far. Of a flow, each step's. */
export async function diffOf(task: Task, env: Environment, services: Services): Promise<string> {
  const workers = withSnapshots(task, services.store, 'shown');
  const patches: string[] = [];
  for (const worker of workers) {
    const { before, after } = worker.progress;
    if (!before) continue;
    const place = placeOf(worker.id, folderOf(worker), env, services);
    const share = Math.floor(LIMITS.shownDiffBytes / workers.length);
    const patch = await diffBetween(place, before, after ?? (await takeSnapshot(place)), share);
    if (patch) patches.push(worker.id === task.id ? patch : `# ${oneLine(worker.name, 60)} (${worker.id})\n${patch}`);
  }
  return services.store.secrets.redact(patches.join('\n'));
}

/** The task and those of its steps that have a baseline. Refuses if any has expired: a part would pass for the whole. */
function withSnapshots(task: Task, store: Store, verb: 'undone' | 'shown'): Task[] {
  const all = [task, ...allStepsOf(task, store)];
  const expired = all.find(
    ({ spec, progress, executions }) => spec.kind === 'agent' && progress.isExpired && executions.length > 0,
  );
  if (!expired) return all.filter(({ progress }) => progress.before);
  const { worktree, progress } = expired;
  const fix = worktree && !progress.disposal ? `The work is still in ${worktree.path}.` : 'Its report names the files.';
  throw new LegateError(
    'wrong_state',
    `The snapshots of task ${expired.id} have expired, so its changes can no longer be ${verb}. ${fix} To keep them longer, raise log_retention_days in the config.`,
  );
}

/** The tasks whose worktrees hold this task's result. */
function holdersOf(task: Task, store: Store, action: 'merge' | 'discard'): Task[] {
  requireEnded(task, action);
  if (task.worktree) return [task];
  const { winnerId } = task.progress;
  const counts = ({ id, status }: Task) =>
    action === 'discard' || (winnerId ? id === winnerId : status === 'completed');
  const holders = allStepsOf(task, store).filter((step) => step.worktree && counts(step));
  if (holders.length > 0) return holders;
  const flow = lineageOf(task, store).find(({ worktree }) => worktree);
  const fix = flow
    ? `It worked in that of its flow: ${action} ${flow.id}.`
    : 'Its changes, if any, are already in its folder; "undo" takes them back.';
  throw new LegateError('wrong_state', `Task ${task.id} has no worktree to ${action}. ${fix}`);
}

function requireEnded({ id, status }: Task, action: string): void {
  if (hasEnded(status)) return;
  const fix = status === 'pending_review' ? 'Accept or cancel it first.' : 'Wait for it, or cancel it first.';
  throw new LegateError('wrong_state', `Task ${id} is ${status}, so it is too early to ${action}. ${fix}`);
}

function inCheckout<Result>(folder: string, { scheduler }: Services, work: () => Promise<Result>): Promise<Result> {
  const turnKey = checkoutKeyOf(folder);
  if (!scheduler.isTurnTaken(turnKey)) return scheduler.withTurn(turnKey, work);
  throw new LegateError('wrong_state', `Another task is writing in ${turnKey}. Try again when it has ended.`);
}

function mark(id: string, disposal: Progress['disposal'], note: string, store: Store): void {
  const { progress, findings, status } = store.tasks.get(id);
  store.commit(() => {
    store.tasks.update(id, {
      progress: { ...progress, disposal },
      findings: { ...findings, notes: [...(findings.notes ?? []), note] },
    });
    store.events.append({ taskId: id }, { type: 'note', text: `${note} The task stays ${status}.` });
  });
}

function listOf(files: FileChange[]): string {
  const names = oneLine([...new Set(files.map(({ path }) => path))].join(', '), 300);
  return files.length > 0 ? `${plural(files.length, 'file')} (${names})` : 'no changes';
}
