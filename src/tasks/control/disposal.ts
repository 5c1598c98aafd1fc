import { existsSync } from 'node:fs';
import type { WorktreeProgress } from '../../core/agent-task.ts';
import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { folderOf, type Task } from '../../core/task.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import { oneLine, plural } from '../../core/text.ts';
import type { FileChange, Snapshot, Worktree } from '../../core/workspace.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { allStepsOf, contributorsTo, lineageOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { diffBetween } from '../../workspace/changes.ts';
import { mergeWorktree } from '../../workspace/merge.ts';
import { takeSnapshot } from '../../workspace/snapshot.ts';
import { undoChanges } from '../../workspace/undo.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { mayWrite } from '../agent/snapshots.ts';
import { labelled } from '../batch.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { type Holder, holdersOf, isHolder, presentRootOf, worktreeOf } from './holders.ts';
import { withCheckoutLock, withTaskLock } from './locking.ts';

// What becomes of finished work. Each function gives a sentence on what it did.

export function mergeTask(
  asked: Task,
  env: Environment,
  services: Pick<Services, 'store' | 'scheduler'>,
): Promise<string> {
  return withTaskLock(asked, services, async (task) => {
    const { store } = services;
    requireEnded(task, 'merge');
    const all = holdersOf(task, store);
    const holders = all.filter(({ id, status }) => id === task.id || status === 'completed');
    const others = all.filter((holder) => !holders.includes(holder) && !holder.progress.disposal);
    const leftOut =
      others.length > 0 &&
      `Steps that did not complete are merged only by their own id: ${oneLine(others.map(({ id }) => id).join(', '), 300)}.`;
    if (holders.length === 0) {
      throw leftOut
        ? new LegateError('wrong_state', `Nothing was merged. ${leftOut}`)
        : noWorktree(task, 'merge', store);
    }
    const said = await mergeHolders(holders, env, services);
    return [said || 'It is already merged.', leftOut].filter(Boolean).join(' ');
  });
}

/** With `flow`, the work is handed on within a chain: uncommitted, as any other step leaves it. */
export async function mergeHolders(
  holders: Holder[],
  env: Environment,
  services: Pick<Services, 'store' | 'scheduler'>,
  flow?: Run,
): Promise<string> {
  const { store } = services;
  const discarded = holders.find(({ progress }) => progress.disposal === 'discarded');
  if (discarded) {
    throw new LegateError(
      'wrong_state',
      `Nothing was merged: the work of ${discarded.id} was discarded. Merge any other step by its own id.`,
    );
  }
  const said: string[] = [];
  for (const holder of holders.filter(({ progress }) => progress.disposal !== 'merged')) {
    const merged = await bringIn(worktreeOf(holder, store), holder.name, env, services, flow).catch(
      stoppedAt(holder, said),
    );
    mark(holder.id, 'merged', merged, store);
    said.push(merged);
  }
  return said.join(' ');
}

export async function bringIn(
  worktree: Worktree,
  message: string,
  env: Environment,
  services: Pick<Services, 'store' | 'scheduler'>,
  flow?: Run,
): Promise<string> {
  const merge = () => mergeWorktree(worktree, env, message, { mayCommit: !flow });
  const { files, commit } = await withCheckoutLock(worktree.checkout, services, merge, flow);
  const how = commit ? ` as ${commit.slice(0, 10)}` : files.length > 0 ? ', uncommitted' : '';
  const merged = `Merged ${listOf(files)} into ${worktree.checkout}${how}.`;
  if (await removeWorktree(worktree, env, { force: false })) return merged;
  return `${merged} The worktree ${worktree.path} stays: it holds work that a merge cannot carry, such as a repository of its own.`;
}

export function discardTask(asked: Task, env: Environment, services: Pick<Services, 'store'>): Promise<string> {
  return withTaskLock(asked, services, async (task) => {
    const { store } = services;
    requireEnded(task, 'discard');
    const all = [task, ...allStepsOf(task, store)].filter(isHolder);
    if (all.length === 0) throw noWorktree(task, 'discard', store);
    const holders = all.filter(({ worktree, progress }) => !progress.disposal || existsSync(worktree.path));
    for (const holder of holders.toReversed()) {
      await removeWorktree(worktreeOf(holder, store), env, { force: true });
      const disposal = holder.progress.disposal === 'merged' ? 'merged' : 'discarded';
      mark(holder.id, disposal, 'Its worktree and branch were deleted.', store);
    }
    return `Deleted ${plural(holders.length, 'unmerged worktree')}.`;
  });
}

export function undoTask(
  asked: Task,
  env: Environment,
  services: Pick<Services, 'home' | 'store' | 'scheduler'>,
): Promise<string> {
  return withTaskLock(asked, services, async (task) => {
    const { store } = services;
    requireEnded(task, 'undo');
    const writers = withSnapshots(contributorsTo(task, store), 'undone').filter(mayWrite);
    requireMeasured(writers);
    const undone: FileChange[] = [];
    for (const writer of writers.sort((a, b) => (b.endedAt ?? 0) - (a.endedAt ?? 0))) {
      const { before, after, disposal } = writer.progress;
      const root = before && presentRootOf(writer, before.root, store);
      if (!root || !after || disposal === 'undone') continue;
      const at = (snapshot: Snapshot) => ({ ...snapshot, root });
      const workspace = workspaceOf(writer.id, root, env, services);
      const undoing = withCheckoutLock(root, services, () => undoChanges(workspace, at(before), at(after)));
      const said = undone.length > 0 ? [`Undid ${listOf(undone)} of later steps.`] : [];
      const files = await (writer.id === task.id ? undoing : undoing.catch(stoppedAt(writer, said)));
      mark(writer.id, 'undone', `Undid ${listOf(files)}.`, store);
      undone.push(...files);
    }
    const stays = writers.some(({ findings }) => findings.commit)
      ? ' Commits stay; the files now differ from them.'
      : '';
    return undone.length > 0 ? `Undid ${listOf(undone)}.${stays}` : 'There was nothing to undo.';
  });
}

/** The task's changes as a patch; of one at work, the changes so far. Of a flow, each step's. */
export async function diffOf(
  task: Task,
  env: Environment,
  services: Pick<Services, 'home' | 'store'>,
): Promise<string> {
  if (task.kind === 'remote' && isActive(task.status)) {
    throw new LegateError('wrong_state', `${task.id} runs on another machine. Ask for its diff once it has ended.`);
  }
  const writers = withSnapshots([task, ...allStepsOf(task, services.store)], 'shown').filter(mayWrite);
  const patches: string[] = [];
  for (const writer of writers) {
    const { before, after } = writer.progress;
    if (!before) continue;
    const workspace = workspaceOf(writer.id, folderOf(writer), env, services);
    const share = Math.floor(LIMITS.shownDiffBytes / writers.length);
    const patch = await diffBetween(workspace, before, after ?? (await takeSnapshot(workspace)), share);
    if (patch) patches.push(writer.id === task.id ? patch : `# ${oneLine(writer.name, 60)} (${writer.id})\n${patch}`);
  }
  return services.store.secrets.redact(patches.join('\n'));
}

/** Those of the tasks that have a baseline. Refuses if any has expired: a part would pass for the whole. */
function withSnapshots(all: Task[], verb: 'undone' | 'shown'): Task[] {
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

/** Without the tree that a task left, its changes cannot be told from later ones. */
function requireMeasured(writers: Task[]): void {
  const unmeasured = writers.find(({ progress }) => !progress.after && progress.disposal !== 'discarded');
  if (!unmeasured) return;
  throw new LegateError(
    'wrong_state',
    `Nothing was undone: the end of task ${unmeasured.id} was not recorded, so its changes cannot be told from later ones. "legate diff ${unmeasured.id}" shows all changes since it began; revert them by hand.`,
  );
}

/** An error in one step of several says which, and what was done before it. */
function stoppedAt({ id, name }: Task, said: string[]): (error: unknown) => never {
  return (error) =>
    labelled([...said, `"${name}" (${id})`].join(' '), () => {
      throw error;
    });
}

function noWorktree(task: Task, action: 'merge' | 'discard', store: Store): LegateError {
  const flow = lineageOf(task, store).find(isHolder);
  const fix = flow
    ? `It worked in that of its flow: ${action} ${flow.id}.`
    : 'Its changes, if any, are already in its folder; "undo" takes them back.';
  return new LegateError('wrong_state', `Task ${task.id} has no worktree to ${action}. ${fix}`);
}

function requireEnded({ id, status }: Task, action: string): void {
  if (hasEnded(status)) return;
  const fix = status === 'pending_review' ? 'Accept or cancel it first.' : 'Wait for it, or cancel it first.';
  throw new LegateError('wrong_state', `Task ${id} is ${status}, so it is too early to ${action}. ${fix}`);
}

function mark(id: string, disposal: WorktreeProgress['disposal'], note: string, store: Store): void {
  const { findings, status } = store.tasks.get(id);
  store.commit(() => {
    store.tasks.update(id, {
      findings: { ...findings, notes: [...(findings.notes ?? []), note] },
    });
    store.tasks.advance(id, { disposal });
    store.events.append({ taskId: id }, { type: 'note', text: `${note} The task stays ${status}.` });
  });
}

function listOf(files: FileChange[]): string {
  const names = oneLine([...new Set(files.map(({ path }) => path))].join(', '), 300);
  return files.length > 0 ? `${plural(files.length, 'file')} (${names})` : 'no changes';
}
