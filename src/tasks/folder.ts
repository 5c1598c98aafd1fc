import { messageOf } from '../core/errors.ts';
import { type AgentSpec, type FlowSpec, folderOf } from '../core/task.ts';
import { requireFolder } from '../sessions/launch.ts';
import type { SessionServices } from '../sessions/services.ts';
import { setUpWorktree } from '../sessions/worktrees.ts';
import { saveWorktree } from '../workspace/worktree.ts';
import type { Run } from './run.ts';

/** The folder that the run works in: the task's own, or its worktree, which is made on the first run. */
export async function prepareFolder(run: Run<AgentSpec | FlowSpec>, services: SessionServices): Promise<string> {
  const { id, cwd, progress } = run.task;
  if (run.spec.worktree && !progress.isWorktreeReady) {
    requireFolder(cwd);
    await setUpWorktree({ id, cwd, env: run.env, signal: run.signal }, services, (worktree) =>
      run.update({ worktree }),
    );
    run.advance({ isWorktreeReady: true });
  }
  requireFolder(folderOf(run.task));
  return folderOf(run.task);
}

/** Commits what the run left in its worktree, so that the branch alone holds the result. */
export async function saveFolder(run: Run<AgentSpec | FlowSpec>): Promise<void> {
  const { worktree, name } = run.task;
  if (!run.spec.worktree || !worktree) return;
  await saveWorktree(worktree, run.env, name).catch((error: unknown) =>
    run.remark(`The work in ${worktree.path} could not be committed to its branch: ${messageOf(error)}`),
  );
}
