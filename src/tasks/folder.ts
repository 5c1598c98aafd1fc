import { messageOf } from '../core/errors.ts';
import type { ChildTask, FlowTask } from '../core/task.ts';
import { folderOf, type Task } from '../core/task.ts';
import { requireFolder } from '../sessions/launch.ts';
import type { SessionServices } from '../sessions/services.ts';
import { setUpWorktree } from '../sessions/worktrees.ts';
import { allStepsOf } from '../store/steps.ts';
import { saveWorktree } from '../workspace/worktree.ts';
import type { Run } from './run.ts';

/** The folder that the run works in: the task's own, or its worktree, which is made on the first run. */
export async function prepareFolder(
  run: Run<ChildTask | FlowTask>,
  services: Pick<SessionServices, 'home' | 'config' | 'store' | 'spawnFor'>,
): Promise<string> {
  const { id, cwd, progress } = run.task;
  if (run.spec.worktree && !progress.isWorktreeReady) {
    requireFolder(cwd);
    const request = { id, cwd, from: startingCommit(run.task, services), isResultOnly: run.task.kind === 'remote' };
    await setUpWorktree({ ...request, env: run.env, signal: run.signal }, services, (worktree) =>
      run.update({ worktree }),
    );
    run.advance({ isWorktreeReady: true });
  }
  requireFolder(folderOf(run.task));
  return folderOf(run.task);
}

/** Commits what the run left in its worktree, so that the branch alone holds the result. */
export async function saveFolder(run: Run<ChildTask | FlowTask>): Promise<void> {
  const { worktree, name } = run.task;
  if (!run.spec.worktree || !worktree) return;
  await saveWorktree(worktree, run.env, name).catch((error: unknown) =>
    run.remark(`The work in ${worktree.path} could not be committed to its branch: ${messageOf(error)}`),
  );
}

/** Work that crosses machines starts from a commit, so that no uncommitted file leaves this one. */
function startingCommit(task: Task, { store }: Pick<SessionServices, 'store'>): string | undefined {
  const known = task.guest?.base ?? task.progress.remote?.base;
  return known ?? (allStepsOf(task, store).some(({ kind }) => kind === 'remote') ? 'HEAD' : undefined);
}
