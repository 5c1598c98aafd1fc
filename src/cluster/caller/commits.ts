import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import type { JobProgress, RemoteTarget } from '../../core/remote.ts';
import type { RemoteTask } from '../../core/task.ts';
import { workspaceOf } from '../../sessions/worktrees.ts';
import { lineageOf } from '../../store/steps.ts';
import { measureChanges, setBaseline } from '../../tasks/agent/baseline.ts';
import { prepareFolder } from '../../tasks/folder.ts';
import type { Run } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import { git, type Repo, repoAt } from '../../workspace/git.ts';
import { isAncestor, resolveRef } from '../../workspace/history.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import { commonGround, fastForward, packCommits, receiveCommits } from '../../workspace/transfer.ts';
import { saveWorktree } from '../../workspace/worktree.ts';
import type { JobResult, Machine } from '../wire.ts';
import { offeredProject } from './placement.ts';

/** The checkout's HEAD; after an earlier attempt or step, the tip of the worktree that holds its work. */
export function startingPoint(run: Run<RemoteTask>, { store }: Pick<Services, 'store'>) {
  return asWorkspaceFault('There is no commit to start from', async () => {
    const { task, env } = run;
    const holder = run.spec.worktree ? task : lineageOf(task, store).find(({ worktree }) => worktree);
    if (holder?.worktree) {
      const start = await saveWorktree(holder.worktree, env, holder.name);
      const { before } = task.progress;
      return { base: (before?.kind === 'git' && before.outer.head) || start, start };
    }
    const repo = repoOfRun(run);
    const head = await resolveRef(repo, 'HEAD^{commit}');
    if (!head) throw new Error(`${repo.root} has none yet. Commit something, then retry.`);
    if (await git(repo, ['status', '--porcelain', '--ignore-submodules=dirty'], { cutAtBytes: 1 }))
      run.remark(`It started from commit ${head.slice(0, 10)}, without the uncommitted changes in ${repo.root}.`);
    return { base: head, start: head };
  });
}

/** What the machines lack of `start`. Undefined if that is too much to send. */
export function packFor(run: Run<RemoteTask>, start: string, target: RemoteTarget, candidates: Machine[]) {
  return asWorkspaceFault('Its commits could not be packed', async () => {
    const repo = repoOfRun(run);
    const clones = candidates.map((machine) => offeredProject(machine, target)?.landmarks ?? []);
    return packCommits(repo, start, await commonGround(repo, start, clones));
  });
}

/** Puts the worker's commits on the local branch and measures them there, so that merge, diff and undo are local. */
export function bringBack(run: Run<RemoteTask>, remote: JobProgress, { work }: JobResult, services: Services) {
  const { start, machine, source } = remote;
  const fault = `Its result could not be brought back (on ${machine}, "legate diff ${source?.id}" still shows it)`;
  return asWorkspaceFault(fault, async () => {
    if (!work) return;
    const repo = repoOfRun(run);
    if (!(await receiveCommits(repo, work.tip, work.pack)) || !(await isAncestor(repo, start, work.tip)))
      throw new Error(`commit ${work.tip} is incomplete, or does not follow from ${start}. Retry the task.`);
    const workspace = workspaceOf(run.id, await prepareFolder(run, services), run.env, services);
    await setBaseline({ run, workspace, services });
    await fastForward(workspace, work.tip).catch((error: unknown) => {
      throw new Error(`the work is commit ${work.tip}, and it does not fit the worktree. ${messageOf(error)}`);
    });
    await measureChanges(run, workspace);
  });
}

function repoOfRun({ task: { cwd }, env }: Run<RemoteTask>): Repo {
  return repoAt(checkoutOf(cwd) ?? cwd, env);
}

function asWorkspaceFault<Result>(what: string, work: () => Promise<Result>): Promise<Result> {
  return work().catch((error: unknown) => {
    throw new FailureError({ kind: 'workspace', message: `${what}: ${messageOf(error)}` });
  });
}
