import type { WorktreeProgress } from '../../core/agent-task.ts';
import type { Environment } from '../../core/environment.ts';
import { LegateError, refuseIf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { folderOf, type Task } from '../../core/task.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import { oneLine, plural } from '../../core/text.ts';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { contributorsTo, lineageOf, tasksBelow } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { diffBetween } from '../../workspace/changes.ts';
import { currentBranch } from '../../workspace/current-branch.ts';
import { repoAt } from '../../workspace/git.ts';
import { isAncestor } from '../../workspace/history.ts';
import { isCheckout } from '../../workspace/repository.ts';
import { takeSnapshot } from '../../workspace/snapshot.ts';
import { beyondUndo, undoChanges } from '../../workspace/undo.ts';
import { noteDiscardedWork, removeWorktree } from '../../workspace/worktree.ts';
import { labelled } from '../batch.ts';
import { removeLeftovers } from '../landing/leftovers.ts';
import type { Services } from '../services.ts';
import {
  discardRefusal,
  expiryRefusal,
  holdersToDiscard,
  undoPlan,
  undoRefusal,
  writersAmong,
} from './disposal-rules.ts';
import { withCheckoutLock, withTaskLock } from './locking.ts';
import { worktreeOf } from './worktree-owners.ts';

// What becomes of finished work. Each function gives a sentence on what it did.

export function discardTask(
  asked: Task,
  env: Environment,
  services: Pick<Services, 'home' | 'store'>,
): Promise<string> {
  return withTaskLock(asked, services, async (task) => {
    const { store } = services;
    refuseIf(discardRefusal(task, store));
    await removeLeftovers(task, env, store);
    const owners = holdersToDiscard(task, store);
    for (const owner of owners.toReversed()) {
      const worktree = worktreeOf(owner, store);
      if (!owner.progress.isExpired) await noteDiscardedWork(workspaceOf(owner.id, owner.cwd, env, services), worktree);
      await removeWorktree(worktree, env, { force: true });
      const disposal = owner.progress.disposal === 'merged' ? 'merged' : 'discarded';
      mark(owner.id, disposal, 'Its worktree and branch were deleted.', store);
    }
    return `Deleted ${plural(owners.length, 'unmerged worktree')}.`;
  });
}

export function undoTask(
  asked: Task,
  env: Environment,
  services: Pick<Services, 'home' | 'store' | 'scheduler'>,
): Promise<string> {
  return withTaskLock(asked, services, async (task) => {
    const { store } = services;
    refuseIf(undoRefusal(task, store));
    await requireLandedHere(task, env, store);
    const plan = undoPlan(task, store);
    const undone: FileChange[] = [];
    const lost: string[] = [];
    for (const { writer, root, before, after } of plan) {
      const at = (snapshot: Snapshot) => ({ ...snapshot, root });
      const workspace = workspaceOf(writer.id, root, env, services);
      const undoing = withCheckoutLock(root, services, () => undoChanges(workspace, at(before), at(after)));
      const said = undone.length > 0 ? [`Undid ${listOf(undone)} of later steps.`] : [];
      const files = await (writer.id === task.id ? undoing : undoing.catch(stoppedAt(writer, said)));
      mark(writer.id, 'undone', `Undid ${listOf(files)}.`, store);
      undone.push(...files);
      lost.push((await beyondUndo(workspace, at(before), at(after))) ?? '');
    }
    const stays = plan.some(({ writer }) => writer.findings.commit ?? landerOf(writer, store))
      ? ' Commits stay; the files now differ from them.'
      : '';
    const said = [undone.length > 0 && `Undid ${listOf(undone)}.${stays}`, ...lost];
    return said.filter(Boolean).join(' ') || 'There was nothing to undo.';
  });
}

/** Undo works on the checkout's files, and work can land on a branch that is not checked out there. */
async function requireLandedHere(task: Task, env: Environment, store: Store): Promise<void> {
  for (const each of contributorsTo(task, store)) {
    const { findings, progress } = landerOf(each, store) ?? {};
    if (!findings?.landed || !progress?.landing) continue;
    const { branch, checkout } = progress.landing;
    if (!isCheckout(checkout) || (await currentBranch(checkout, env)) === branch) continue;
    if (await isAncestor(repoAt(checkout, env), findings.landed, 'HEAD').catch(() => false)) continue;
    throw new LegateError(
      'wrong_state',
      `Nothing was undone: the work landed on ${branch}, which is not checked out in ${checkout}. Switch to it and undo again, or run "git revert -m 1 ${findings.landed.slice(0, 10)}" on it.`,
    );
  }
}

/** The task, or the flow above it, whose landing took its work to a branch. */
function landerOf(task: Task, store: Store): Task | undefined {
  return lineageOf(task, store).find(({ findings }) => findings.landed);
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
  const all = [
    task,
    ...tasksBelow(task, services.store).filter((each) => !each.isRepair || each.progress.disposal !== 'discarded'),
  ];
  refuseIf(expiryRefusal(all, 'shown'));
  const writers = writersAmong(all);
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

/** An error in one step of several says which, and what was done before it. */
export function stoppedAt({ id, name }: Task, said: string[]): (error: unknown) => never {
  return (error) =>
    labelled([...said, `"${name}" (${id})`].join(' '), () => {
      throw error;
    });
}

export function mark(id: string, disposal: WorktreeProgress['disposal'], note: string | undefined, store: Store): void {
  const { findings, status } = store.tasks.get(id);
  store.commit(() => {
    if (note) store.tasks.update(id, { findings: { ...findings, notes: [...(findings.notes ?? []), note] } });
    store.tasks.advance(id, { disposal });
    const text = [note ?? `Its work is ${disposal}.`, hasEnded(status) && `The task stays ${status}.`];
    store.events.append({ taskId: id }, { type: 'note', text: text.filter(Boolean).join(' ') });
  });
}

export function listOf(files: FileChange[]): string {
  const names = oneLine([...new Set(files.map(({ path }) => path))].join(', '), 300);
  return files.length > 0 ? `${plural(files.length, 'file')} (${names})` : 'no changes';
}
