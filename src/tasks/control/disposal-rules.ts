import { existsSync } from 'node:fs';
import type { Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine } from '../../core/text.ts';
import { allStepsOf, contributorsTo, lineageOf, repairsOf, type TaskReader } from '../../store/steps.ts';
import { mayWrite } from '../agent/snapshots.ts';
import {
  combinedStepsOf,
  enclosingOwnersOf,
  isMerged,
  ownsWorktree,
  presentRootOf,
  type WorktreeOwner,
  worktreeOwnersOf,
} from './worktree-owners.ts';

// What merge, discard and undo would act on, and why each is refused.

export function canMerge(task: Task, store: TaskReader): boolean {
  return !mergeRefusal(task, store) && mergePlan(task, store).owners.some(({ progress }) => !progress.disposal);
}

export function mergeRefusal(task: Task, store: TaskReader): string | undefined {
  const early = earlyRefusal(task, 'merge', store);
  if (early) return early;
  const { owners, leftOut } = mergePlan(task, store);
  if (owners.length > 0) return discardedRefusal(owners) ?? staleRefusal(owners, store);
  return leftOut ? `Nothing was merged. ${leftOut}` : noWorktree(task, 'merge', store);
}

/** The worktrees that a merge brings in, and a sentence on those that it leaves. */
export function mergePlan(task: Task, store: TaskReader): { owners: WorktreeOwner[]; leftOut?: string } {
  const all = worktreeOwnersOf(task, store);
  const isTaken = ({ id, status, progress }: Task) => id === task.id || status === 'completed' || progress.landing;
  const owners = all.filter(isTaken);
  const others = all.filter((owner) => !isTaken(owner) && !owner.progress.disposal);
  if (others.length === 0) return { owners };
  const ids = oneLine(others.map(({ id }) => id).join(', '), 300);
  return { owners, leftOut: `Steps that did not complete are merged only by their own id: ${ids}.` };
}

export function discardedRefusal(owners: WorktreeOwner[]): string | undefined {
  const discarded = owners.find(({ progress }) => progress.disposal === 'discarded');
  return (
    discarded && `Nothing was merged: the work of ${discarded.id} was discarded. Merge any other step by its own id.`
  );
}

/** A flow's worktree still holds the work of a step that has been taken back since. */
export function staleRefusal(owners: WorktreeOwner[], store: TaskReader): string | undefined {
  const steps = owners.filter(({ progress }) => !progress.disposal).flatMap((owner) => combinedStepsOf(owner, store));
  const lost = steps
    .flatMap((step) => contributorsTo(step, store))
    .find(({ progress }) => progress.disposal === 'discarded' || progress.disposal === 'undone');
  return (
    lost &&
    `The work of ${lost.id} was ${lost.progress.disposal}, and its flow still holds it. Merge or land any other step by its own id.`
  );
}

export function canDiscard(task: Task, store: TaskReader): boolean {
  return !discardRefusal(task, store) && holdersToDiscard(task, store).length > 0;
}

export function discardRefusal(task: Task, store: TaskReader): string | undefined {
  const early = earlyRefusal(task, 'discard', store);
  if (early) return early;
  return [task, ...allStepsOf(task, store)].some(ownsWorktree) ? undefined : noWorktree(task, 'discard', store);
}

export function holdersToDiscard(task: Task, store: TaskReader): WorktreeOwner[] {
  return [task, ...allStepsOf(task, store)]
    .filter(ownsWorktree)
    .filter(({ worktree, progress }) => !progress.disposal || existsSync(worktree.path));
}

export function canUndo(task: Task, store: TaskReader): boolean {
  if (undoRefusal(task, store)) return false;
  return undoPlan(task, store).some(({ before, after }) => before.canUndo && before.id !== after.id);
}

export function undoRefusal(task: Task, store: TaskReader): string | undefined {
  const contributors = withRepairs(task, store);
  return (
    earlyRefusal(task, 'undo', store) ??
    expiryRefusal(contributors, 'undone') ??
    unmeasuredRefusal(writersAmong(contributors)) ??
    resolvedRefusal(task, contributors)
  );
}

/** Each change that is still to be taken back, the latest first, with the checkout that has it now. */
export function undoPlan(task: Task, store: TaskReader) {
  const writers = writersAmong(withRepairs(task, store)).sort((a, b) => workEndOf(b) - workEndOf(a));
  return writers.flatMap((writer) => {
    const { before, after, disposal } = writer.progress;
    const root = before && presentRootOf(writer, before.root, store);
    return root && after && disposal !== 'undone' ? [{ writer, root, before, after }] : [];
  });
}

/** The task's contributors, and those of their repairs whose changes have reached the checkout. */
function withRepairs(task: Task, store: TaskReader): Task[] {
  return contributorsTo(task, store).flatMap((each) => {
    const hasArrived = ({ worktree, progress }: Task) =>
      !worktree || (progress.disposal === 'merged' && isMerged(each, store) !== false);
    return [each, ...repairsOf(each, store).filter(hasArrived)];
  });
}

/** A task that lands ends after its repairs, but did its work before them. */
function workEndOf({ progress, endedAt = 0, startedAt = 0 }: Task): number {
  return progress.landing ? startedAt : endedAt;
}

/** Where a conflict was resolved, the task's changes can no longer be told from the other side's. */
function resolvedRefusal({ findings }: Task, contributors: Task[]): string | undefined {
  const resolver = contributors.find((each) => each.findings.resolvedConflicts);
  const commit = findings.landed ? `git revert -m 1 ${findings.landed.slice(0, 10)}` : 'git';
  return (
    resolver &&
    `Nothing was undone: ${resolver.id} merged this work with other changes in the same lines. Take it back with ${commit}.`
  );
}

/** Those of the tasks that may write, and have a baseline. */
export function writersAmong(tasks: Task[]): Task[] {
  return tasks.filter((task) => task.progress.before && mayWrite(task));
}

/** If the snapshots of one have expired, the rest would pass for the whole. */
export function expiryRefusal(tasks: Task[], verb: 'undone' | 'shown'): string | undefined {
  const expired = tasks.find(
    ({ spec, progress, executions }) => spec.kind === 'agent' && progress.isExpired && executions.length > 0,
  );
  if (!expired) return undefined;
  const { worktree, progress } = expired;
  const fix = worktree && !progress.disposal ? `The work is still in ${worktree.path}.` : 'Its report names the files.';
  return `The snapshots of task ${expired.id} have expired, so its changes can no longer be ${verb}. ${fix} To keep them longer, raise log_retention_days in the config.`;
}

/** Without the tree that a task left, its changes cannot be told from later ones. */
function unmeasuredRefusal(writers: Task[]): string | undefined {
  const unmeasured = writers.find(({ progress }) => !progress.after && progress.disposal !== 'discarded');
  return (
    unmeasured &&
    `Nothing was undone: the end of task ${unmeasured.id} was not recorded, so its changes cannot be told from later ones. "legate diff ${unmeasured.id}" shows all changes since it began; revert them by hand.`
  );
}

function noWorktree(task: Task, action: 'merge' | 'discard', store: TaskReader): string {
  const [flow] = enclosingOwnersOf(task, store);
  const fix = flow
    ? `It worked in that of its flow: ${action} ${flow.id}.`
    : 'Its changes, if any, are already in its folder; "undo" takes them back.';
  return `Task ${task.id} has no worktree to ${action}. ${fix}`;
}

/** A step can be landing after its flow has ended, and a flow after its steps have. */
function earlyRefusal(task: Task, action: string, store: TaskReader): string | undefined {
  if (!hasEnded(task.status)) return tooEarly(task, action);
  if (task.isRepair) return `Task ${task.id} is a repair. Act on the task that it worked for, ${task.flowId}.`;
  const lander = [...lineageOf(task, store), ...allStepsOf(task, store)].find(
    ({ status, progress }) => progress.landing && !hasEnded(status),
  );
  return lander && tooEarly(lander, action);
}

function tooEarly({ id, status }: Task, action: string): string {
  const fix = status === 'pending_review' ? 'Accept or cancel it first.' : 'Wait for it, or cancel it first.';
  return `Task ${id} is ${status}, so it is too early to ${action}. ${fix}`;
}
