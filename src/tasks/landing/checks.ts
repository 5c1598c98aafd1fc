import { relative } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import type { AgentSpec } from '../../core/agent-task.ts';
import { type AgentTask, type ChildTask, folderOf, hasChild, type Task } from '../../core/task.ts';
import { isInside } from '../../sessions/authority.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { contributorsTo, countedStepsOf, lineageOf, type TaskReader } from '../../store/steps.ts';
import { keptOutOf, withoutCopies } from '../../workspace/branch.ts';
import type { Repo } from '../../workspace/git.ts';
import { digestOf } from '../../workspace/manifest.ts';
import { isWithin, toBytePath } from '../../workspace/paths.ts';
import { checkoutKeyOf } from '../../workspace/repository.ts';
import { unseenIn } from '../../workspace/unseen.ts';
import { TOOL_CACHES } from '../../workspace/walk.ts';
import { mayWrite } from '../agent/snapshots.ts';
import { enclosingOwnersOf } from '../control/worktree-owners.ts';
import { ownCheck, resultOf, runCheck } from '../evidence/run-check.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';

// The checks that combined work has to pass, and the trees that have passed them.

/** One task for each check that stands behind this work: of a chain, its last step; side by side, each that writes. */
export function checkersOf(work: Task | Task[], store: TaskReader): ChildTask[] {
  const all = [work]
    .flat()
    .flatMap((task) => lastTasksOf(task, store))
    .filter(({ spec }) => spec.verify !== undefined);
  return [...new Map(all.map((each) => [checkNameOf(each, store), each])).values()];
}

export function writersOf(task: Task, store: TaskReader): ChildTask[] {
  return contributorsTo(task, store).filter(hasChild).filter(mayWrite);
}

/** Equal for tasks that run the same command in the same part of a repository. */
export function checkNameOf(checker: ChildTask, store: TaskReader): string {
  return JSON.stringify([subfolderOf(checker, store), checker.spec.verify]);
}

/** Stands for "this tree passed this check". */
export function passOf(checker: ChildTask, tree: string, store: TaskReader): string {
  return digestOf(tree + checkNameOf(checker, store));
}

/** What the task, its steps and the flows above it have shown so far. */
export async function passesOf(task: Task, repo: Repo, store: TaskReader): Promise<string[]> {
  const passes = passesOfCombined(task, store);
  for (const checker of lastTasksOf(task, store)) {
    const tree = await checkedTreeOf(checker, repo, store);
    if (tree) passes.push(passOf(checker, tree, store));
  }
  return [...new Set(passes)];
}

/** The passes that spare a check. No commit holds an ignored file, so one that may rest on a new one does not. */
export async function soundPassesOf(task: Task, repo: Repo, store: TaskReader): Promise<string[]> {
  for (const writer of writersOf(task, store))
    if (await madeIgnoredFiles(writer, repo)) return passesOfCombined(task, store);
  return passesOf(task, repo, store);
}

/** The task's folder, from the root of its checkout or worktree. */
export function subfolderOf(task: Task, store: TaskReader): string {
  const folder = folderOf(task);
  const worktrees = lineageOf(task, store).flatMap(({ worktree }) => worktree?.path ?? []);
  const root = worktrees.find((path) => isInside(path, folder)) ?? checkoutKeyOf(folder);
  return relative(realPathOf(root), realPathOf(folder));
}

/** One part's settings, for work on this machine on the whole. Code that was written in the sandbox runs only there. */
export function specForWhole(part: ChildTask, whole: Task, store: TaskReader): AgentSpec {
  const { remote: _, ...spec } = { remote: undefined, ...part.spec };
  const isConfined = [part, ...writersOf(whole, store)].some((each) => each.spec.permissions.isConfined);
  return { ...spec, permissions: { ...spec.permissions, isConfined: isConfined || undefined } };
}

/** Runs the task's check in `cwd` with that task's own settings, and records the result as the run's. */
export async function checkIn(cwd: string, checker: ChildTask, run: Run, services: Services) {
  // A check takes its settings from the run's spec. Of the stored task it reads only what every kind has.
  const asChecker = run.withSpec(specForWhole(checker, run.task, services.store)) as Run<AgentTask>;
  const work = { run: asChecker, workspace: workspaceOf(run.id, cwd, run.env, services), services };
  const check = resultOf(await runCheck(work, ownCheck(work)), services);
  services.store.commit(() => {
    run.found({ check });
    services.store.events.append({ taskId: run.id }, { type: 'check', round: run.task.rounds, check });
  });
  return check;
}

function passesOfCombined(task: Task, store: TaskReader): string[] {
  const related = [...contributorsTo(task, store), ...lineageOf(task, store)];
  return related.flatMap(({ progress }) => progress.combined?.passed ?? []);
}

async function madeIgnoredFiles({ progress: { before, after } }: ChildTask, repo: Repo): Promise<boolean> {
  if (before?.kind !== 'git' || after?.kind !== 'git' || before.outer.unseen === after.outer.unseen) return false;
  // A step's snapshots may be in another repository.
  const lists = await Promise.all([unseenIn(repo, before.outer), unseenIn(repo, after.outer)]).catch(() => undefined);
  if (!lists) return true;
  const [earlier, later] = lists;
  return [...later].some((path) => !earlier.has(path) && !path.split('/').some((name) => TOOL_CACHES.has(name)));
}

function lastTasksOf(task: Task, store: TaskReader): ChildTask[] {
  if (hasChild(task)) return [task];
  const steps = countedStepsOf(task, store);
  const isParallel = task.spec.kind === 'flow' && task.spec.route === 'parallel';
  const last = isParallel ? steps.filter((step) => writersOf(step, store).length > 0) : steps.slice(-1);
  return last.flatMap((step) => lastTasksOf(step, store));
}

/** The files on which the task's check passed, as a commit would hold them. */
async function checkedTreeOf(task: ChildTask, repo: Repo, store: TaskReader): Promise<string | undefined> {
  const { before, after } = task.progress;
  const worktree = enclosingOwnersOf(task, store)[0]?.worktree;
  if (!task.verified || !worktree || before?.kind !== 'git' || after?.kind !== 'git') return undefined;
  // No commit carries an edit inside a submodule.
  const inner = ({ nested }: typeof after) => nested.map(({ tree }) => tree).join();
  if (inner(before) !== inner(after)) return undefined;
  const { tree, large = [] } = after.outer;
  // The tree does not show what a large file held.
  const copies = new Set(worktree.copied?.map(toBytePath));
  if (large.some(({ path }) => !isWithin(copies, path))) return undefined;
  return withoutCopies(repo, worktree.base, tree, await keptOutOf(repo, worktree, tree));
}
