import { join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { messageOf } from '../core/errors.ts';
import { FailureError } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import type { Permissions } from '../core/session.ts';
import { tailOf } from '../core/text.ts';
import type { Worktree } from '../core/workspace.ts';
import { sandboxSettingsFor } from '../sandbox/settings.ts';
import { allStepsOf } from '../store/steps.ts';
import { runShell } from '../system/shell.ts';
import { currentBranch } from '../workspace/current-branch.ts';
import { environmentIn } from '../workspace/relocate.ts';
import { checkoutOf, commonDirOf, projectNameOf } from '../workspace/repository.ts';
import { noteSetUpFiles } from '../workspace/set-up-files.ts';
import type { Workspace } from '../workspace/snapshot.ts';
import { createWorktree } from '../workspace/worktree.ts';
import { projectPath } from './caller.ts';
import { childEnvironment } from './child-environment.ts';
import { type ConfinedResult, runConfined, withWalls } from './run-confined.ts';
import type { SessionServices } from './services.ts';

interface WorktreeRequest {
  /** The task's or the session's. */
  id: string;
  /** Ends the name of the folder and the branch, for a second worktree of one task. */
  suffix?: string;
  cwd: string;
  /** A commit to start from, in place of the checkout as it stands. */
  from?: string;
  /** Nothing runs there, so it needs no copies and no set-up. */
  isResultOnly?: boolean;
  env: Environment;
  signal: AbortSignal;
}

const SET_UP_PERMISSIONS: Permissions = { mode: 'auto', allowedTools: [], disallowedTools: [], protect: [] };

export function workspaceOf(
  id: string,
  cwd: string,
  env: Environment,
  { home }: Pick<SessionServices, 'home'>,
): Workspace {
  return { cwd, env, stateDir: join(home.root, 'snapshots', id) };
}

/** Makes a worktree with the checkout's dependencies, then runs the set-up command of the project's config entry. */
export async function setUpWorktree(
  request: WorktreeRequest,
  services: Pick<SessionServices, 'home' | 'config' | 'store' | 'spawnFor'>,
  onMade: (worktree: Worktree) => void,
): Promise<Worktree> {
  const { id, suffix = '', cwd, env, from, signal } = request;
  const project = Object.values(request.isResultOnly ? {} : services.config.lastGood().projects).find(
    ({ path }) => repositoryAt(projectPath(path, env)) === repositoryAt(cwd),
  );
  const path = join(services.home.work, 'worktrees', `${projectNameOf(cwd)}-${id}${suffix}`);
  const startedOn = await currentBranch(cwd, env);
  const made = await createWorktree(workspaceOf(id, cwd, env, services), {
    path,
    branch: `legate/${id}${suffix}`,
    copy: project?.copy ?? [],
    dependencies: project?.dependencies,
    isBare: request.isResultOnly,
    from,
    signal,
  }).catch((error: unknown) => {
    signal.throwIfAborted();
    throw new FailureError({ kind: 'workspace', message: messageOf(error) });
  });
  const worktree = { ...made, startedOn };
  onMade(worktree);
  if (!project?.setup) return worktree;
  const setUp = {
    script: project.setup,
    cwd: worktree.path,
    env: childEnvironment(environmentIn(worktree, env), services.home, { depth: LIMITS.depth }),
    seconds: LIMITS.setupSeconds,
    signal,
  };
  // It runs the project's code, which a confined child may have written.
  const work = { cwd: worktree.path, permissions: SET_UP_PERMISSIONS };
  const { passed, outcome, output, walls }: ConfinedResult = isConfinedWork(request, services)
    ? await runConfined(services.spawnFor(), setUp, work, services)
    : await runShell(services.spawnFor(), setUp);
  // After a failure too, or what it left would be committed as the task's work.
  const ready = await noteSetUpFiles(worktree, env);
  onMade(ready);
  if (passed) return ready;
  const said = tailOf(services.store.secrets.redact(withWalls(output, walls)), 1000);
  throw new FailureError({
    kind: 'workspace',
    message: `The worktree's set-up command ${outcome}. Fix "setup" in the project's config entry.\n${said}`,
  });
}

/** The same for a checkout and for its worktrees. */
function repositoryAt(path: string): string | undefined {
  const checkout = checkoutOf(path);
  return checkout && commonDirOf(checkout);
}

function isConfinedWork(
  { id, cwd, env }: WorktreeRequest,
  { store, config, home }: Pick<SessionServices, 'home' | 'config' | 'store'>,
): boolean {
  const task = store.tasks.find(id);
  const parts = task ? [task, ...allStepsOf(task, store)].map(({ spec }) => spec) : [store.sessions.find(id)];
  const permissions = parts.flatMap((part) => (part && 'permissions' in part ? part.permissions : []));
  // A flow that has no steps yet.
  if (permissions.length === 0) return sandboxSettingsFor(cwd, { config: config.lastGood(), env, home }).isOn;
  return permissions.some(({ isConfined }) => isConfined);
}
