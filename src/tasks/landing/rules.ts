import { LegateError } from '../../core/errors.ts';
import type { Landing, LandMode } from '../../core/landing.ts';
import { hasChild, type Patch, type Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { requireRunnable, requireTopLevel } from '../../sessions/authority.ts';
import type { Caller } from '../../sessions/caller.ts';
import type { SessionServices } from '../../sessions/services.ts';
import { allStepsOf, lineageOf, type TaskReader } from '../../store/steps.ts';
import { checkoutOf, commonDirOf } from '../../workspace/repository.ts';
import { staleRefusal } from '../control/disposal-rules.ts';
import { type WorktreeOwner, worktreeOf, worktreeOwnersOf } from '../control/worktree-owners.ts';
import type { Settlement } from '../settlement.ts';
import { checkersOf } from './checks.ts';

// Who may land what, and how a task enters the queue of its branch.

export function requireMayLand(
  mode: LandMode,
  cwd: string,
  caller: Caller,
  services: Pick<SessionServices, 'home' | 'config'>,
): void {
  if (mode === 'pr') requireTopLevel(caller, 'push a branch or open a pull request');
  else requireRunnable(caller, 'git commit -m task', cwd, services);
}

/** Checks `land` on a new task or flow, before any work is paid for. */
export function requireLandable(
  asked: { land: LandMode; cwd: string; worktree?: boolean; hasCheck: boolean; writes: boolean },
  caller: Caller,
  services: Pick<SessionServices, 'home' | 'config'>,
): void {
  const { land, cwd } = asked;
  requireMayLand(land, cwd, caller, services);
  const problem = [
    asked.worktree === false && 'land takes the work from a worktree. Leave out worktree: false.',
    !asked.writes && 'A read-only task has nothing to land. Leave out land.',
    land === 'merge' && !asked.hasCheck && 'land "merge" moves the branch only for verified work. Give verify too.',
    checkoutOf(cwd) === undefined && `land needs git, and git does not track ${cwd}. Leave out land.`,
  ].find(Boolean);
  if (problem) throw new LegateError('invalid', problem);
}

/** The way that was last asked for. */
export function landModeOf({ spec }: Task): LandMode | undefined {
  return spec.kind === 'agent' || spec.kind === 'flow' ? spec.land : undefined;
}

/** The tasks whose worktrees hold work that is still to be brought in. */
export function unmergedOwnersOf(task: Task, store: TaskReader): WorktreeOwner[] {
  return worktreeOwnersOf(task, store).filter(({ progress }) => progress.disposal !== 'merged');
}

export function landRefusal(task: Task, mode: LandMode, store: TaskReader): string | undefined {
  const { id, status, progress } = task;
  if (task.isRepair) return `Task ${id} is a repair. Land the task that it worked for, ${task.flowId}.`;
  if (!hasEnded(status)) return `Task ${id} is ${status}, so it is too early to land. Wait for it.`;
  if (status !== 'completed' && !progress.landing)
    return `Task ${id} ended as ${status}, and only completed work lands. Retry it, or use "merge".`;
  const busy = [...lineageOf(task, store), ...allStepsOf(task, store)].find((each) => !hasEnded(each.status));
  return busy ? `Task ${busy.id} of the same flow is ${busy.status}. Wait for it.` : workRefusal(task, mode, store);
}

/** What becomes of a task whose work is done: it is complete, or goes on to land. */
export function afterWork(task: Task, store: TaskReader): Settlement {
  const mode = landModeOf(task);
  if (!mode) return { status: 'completed', patch: {} };
  const refusal = workRefusal(task, mode, store);
  if (!refusal) return { status: 'queued', patch: landingPatch(task, mode, undefined, store) };
  const kind = task.verified || mode === 'pr' ? 'workspace' : 'check_failed';
  return { status: 'failed', patch: { error: { kind, message: `Not landed. ${refusal}` } } };
}

/** Landings on one branch share a lock key, which makes the scheduler's queue theirs. They hold no worker. */
export function landingPatch(task: Task, mode: LandMode, advice: string | undefined, store: TaskReader): Patch {
  const [target] = targetsOf(task, store);
  if (!target?.branch) throw new Error(`Task ${task.id} has no branch to land on.`);
  const landing: Landing = { mode, branch: target.branch, checkout: target.checkout };
  const { progress } = task;
  const combination = progress.landing?.mode === mode ? progress.combination : undefined;
  const fresh = { repairRounds: undefined, repairAdvice: advice, isCancelled: undefined, isResuming: undefined };
  // Spec and progress stay of the task's own kind, which the compiler cannot follow.
  return {
    spec: { ...task.spec, land: mode },
    progress: { ...progress, ...fresh, landing, combination },
    takesSlot: false,
    lockKey: mode === 'merge' ? queueOf(landing, task) : undefined,
    queuedAt: Date.now(),
    awaitsDependencies: false,
    error: undefined,
  } as Patch;
}

/** A child's landings queue apart: one ahead of them may wait for that child's task, while the child waits for them. */
function queueOf({ checkout, branch }: Landing, { ownerId }: Task): string {
  return ['land', commonDirOf(checkout), branch, ownerId].filter(Boolean).join(':');
}

function workRefusal(task: Task, mode: LandMode, store: TaskReader): string | undefined {
  const { id } = task;
  const owners = unmergedOwnersOf(task, store);
  if (owners.length === 0) {
    const isMerged = worktreeOwnersOf(task, store).length > 0;
    return isMerged ? `The work of ${id} is already merged.` : `Task ${id} has no worktree of its own to land.`;
  }
  const lost = owners.find(({ progress }) => progress.disposal);
  if (lost) return `The work of ${lost.id} was ${lost.progress.disposal}.`;
  const targets = targetsOf(task, store);
  if (targets.some(({ branch }) => branch === undefined))
    return `Task ${id} did not begin on a branch, or an earlier version of Legate ran it. Use "merge".`;
  if (new Set(targets.map(({ branch, checkout }) => `${checkout}\0${branch}`)).size > 1)
    return `The steps of ${id} began on different branches. Land each by its own id.`;
  if (mode === 'merge' && checkersOf(task, store).length === 0)
    return `${hasChild(task) ? 'Task' : 'Flow'} ${id} has no check, and only verified work lands. Use "merge", or open a pull request.`;
  if (mode === 'merge' && !task.verified)
    return `Task ${id} is not verified, and only verified work lands. Read its report, and "merge" it if it is right.`;
  return staleRefusal(owners, store);
}

function targetsOf(task: Task, store: TaskReader) {
  return unmergedOwnersOf(task, store).map((owner) => {
    const { startedOn, checkout } = worktreeOf(owner, store);
    return { branch: startedOn, checkout };
  });
}
