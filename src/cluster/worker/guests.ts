import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Config } from '../../config/schema.ts';
import { isLooser, type PermissionMode } from '../../core/action.ts';
import type { Environment } from '../../core/environment.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { idFrom } from '../../core/ids.ts';
import { LIMITS } from '../../core/limits.ts';
import type { RemoteCommand } from '../../core/remote.ts';
import { isInTurn } from '../../core/session.ts';
import type { AgentTask, Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { validate } from '../../core/validate.ts';
import type { Worktree } from '../../core/workspace.ts';
import { isInside } from '../../sessions/authority.ts';
import { type Caller, folderFor } from '../../sessions/caller.ts';
import { ruleOn } from '../../sessions/ruling.ts';
import type { Store } from '../../store/store.ts';
import { draftAgentTask } from '../../tasks/agent/draft.ts';
import { stopTasks } from '../../tasks/control/cancel.ts';
import { discardTask } from '../../tasks/control/disposal.ts';
import { answerTask, steerTask } from '../../tasks/control/replies.ts';
import type { Draft, Drafting } from '../../tasks/drafts.ts';
import { CANCELLED } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import { refsOf } from '../../workspace/branch.ts';
import { repoAt } from '../../workspace/git.ts';
import { resolveRef } from '../../workspace/history.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import { receiveCommits } from '../../workspace/transfer.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { mirroredApprovalId } from '../caller/mirror-session.ts';
import { type JobRequest, jobRequestSchema } from '../wire.ts';
import { commandFrom, restoreExact } from './sealed.ts';

// The daemon's side of `legate worker`. A guest is an ordinary local task that stands for another machine's job.

interface JobFolders {
  root: string;
  cwd: string;
}

/** The job's task, or the id that it gets. A job that was taken away and has come back starts afresh. */
export function guestOf(job: string, store: Store, generation = 0): { id: string; task?: Task } {
  const id = idFrom('t', `guest:${job}:${generation}`);
  const task = store.tasks.find(id);
  return task?.guest?.isDropped ? guestOf(job, store, generation + 1) : { id, task };
}

export function loosestMode({ cluster, allow_bypass }: Config): PermissionMode {
  return cluster.max_permission_mode === 'bypass' && !allow_bypass ? 'auto' : cluster.max_permission_mode;
}

/** Starts the job's task, unless it has been started before. Gives the reason if this machine will not run it. */
export async function takeJob(
  job: string,
  sent: unknown,
  caller: Caller,
  services: Drafting['services'] & Pick<Services, 'lifecycle' | 'scheduler'>,
) {
  const { store, lifecycle, scheduler } = services;
  const { id, task } = guestOf(job, store);
  if (task) return undefined;
  try {
    const request = validate(jobRequestSchema, restoreExact(sent, store));
    const folders = admit(request, caller, services.config.current());
    await requireCommit(request, folders, caller.env);
    const draft = draftGuest(id, job, request, folders.cwd, caller, services);
    if (store.tasks.find(id)) return undefined;
    scheduler.setEnvironment(id, caller.env);
    lifecycle.add([draft]);
    return undefined;
  } catch (error) {
    return store.secrets.redact(messageOf(error));
  }
}

/** A command that comes too late or twice changes nothing. */
export async function applyCommand(
  job: string,
  sent: unknown,
  env: Environment,
  services: Pick<Services, 'store' | 'sessions' | 'lifecycle' | 'scheduler'>,
): Promise<void> {
  const { store } = services;
  const { task } = guestOf(job, store);
  if (!task || hasEnded(task.status)) return;
  try {
    await carryOut(commandFrom(sent, store), job, task, env, services);
  } catch (error) {
    const text = `A command from the caller had no effect: ${messageOf(error)}`;
    store.events.append({ taskId: task.id }, { type: 'note', text });
    // The caller treats the question as answered until it is reported again.
    if (store.tasks.get(task.id).question !== undefined)
      store.events.append({ taskId: task.id }, { type: 'task_state', status: 'blocked' });
  }
}

/** Ends the task if the job is no longer this machine's. Its worktree goes only once the work has been sent. */
export async function releaseJob(
  job: string,
  isDelivered: boolean,
  env: Environment,
  services: Pick<Services, 'home' | 'store' | 'lifecycle' | 'scheduler'>,
) {
  const { store } = services;
  const { id, task } = guestOf(job, store);
  if (!task?.guest) return;
  if (isDelivered) {
    const { worktree, progress } = task;
    if (worktree && !progress.disposal && (await removeIfAllSent(worktree, env)))
      await discardTask(task, env, services);
  } else if (!hasEnded(task.status)) {
    store.commit(() => {
      store.tasks.update(id, { guest: task.guest && { ...task.guest, isDropped: true } });
      store.events.append(
        { taskId: id },
        { type: 'note', text: 'Its job was withdrawn, or moved to another machine.' },
      );
    });
    await stopTasks([task], CANCELLED, services);
  }
}

/** Where the job runs, if this machine takes its mode and its project. */
function admit({ task, subfolder }: JobRequest, caller: Caller, config: Config): JobFolders {
  const { project, permission_mode } = task;
  if (isLooser(permission_mode, loosestMode(config)))
    throw new LegateError('forbidden', `It allows no looser permission_mode than "${loosestMode(config)}".`);
  const folder = folderFor({ project }, caller, config);
  const root = checkoutOf(folder) ?? folder;
  const cwd = resolve(join(root, subfolder));
  if (!isInside(folder, cwd)) throw new LegateError('forbidden', `cwd is outside its project "${project}".`);
  return { root, cwd };
}

function draftGuest(
  id: string,
  job: string,
  request: JobRequest,
  cwd: string,
  caller: Caller,
  services: Drafting['services'],
): Draft<AgentTask> {
  const { verify, prompt } = request.task;
  const { task } = draftAgentTask({ ...request.task, cwd, worktree: true }, { caller, services, nextId: () => id });
  if (task.kind !== 'agent') throw new LegateError('invalid', 'A job cannot be sent on to another machine.');
  // A check runs ungated, so it may do no more than this machine would let any task do.
  const scope = { cwd, permissions: { ...task.spec.permissions, mode: loosestMode(services.config.current()) } };
  const ruling = verify && ruleOn({ kind: 'command', command: verify, cwd }, scope, caller.env, services);
  if (ruling && ruling.outcome === 'reject')
    throw new LegateError('forbidden', `Its policy denies the verify command. ${ruling.reason}`);
  const { base, start, feedback, reviewFeedback, background } = request;
  const progress = { feedback, reviewFeedback, earlierWork: start === base ? undefined : start };
  return {
    task: { ...task, progress, guest: { job, base } },
    prompt: [prompt, background].filter(Boolean).join('\n\n'),
  };
}

async function requireCommit(
  { start, pack, subfolder }: JobRequest,
  { root, cwd }: JobFolders,
  env: Environment,
): Promise<void> {
  const repo = repoAt(root, env);
  if (await receiveCommits(repo, start, pack)) {
    // A task's folder has to exist in the clone, which may be older than the commit. Git ignores an empty one.
    if (!existsSync(cwd) && (await resolveRef(repo, `${start}:${subfolder}`))) await mkdir(cwd, { recursive: true });
    return;
  }
  const why =
    pack === undefined
      ? `what it lacks is over the ${LIMITS.clusterPackBytes / 2 ** 20} MB that are sent through the database`
      : 'it lacks part of the history';
  throw new LegateError(
    'not_found',
    `It cannot get commit ${start}: ${why}. Push the commit, run "git fetch" in ${repo.root} there, and retry.`,
  );
}

async function carryOut(
  command: RemoteCommand,
  job: string,
  task: Task,
  env: Environment,
  services: Pick<Services, 'store' | 'sessions' | 'lifecycle' | 'scheduler'>,
) {
  const { store, sessions } = services;
  if (command.type === 'cancel') await stopTasks([task], CANCELLED, services);
  else if (command.type === 'message') deliverMessage(task, command.text, env, services);
  else if (task.sessionId === undefined) return;
  else if (command.type === 'interrupt') sessions.interrupt(task.sessionId);
  else {
    const open = store.approvals.open(task.sessionId);
    const approval = open.find(({ id }) => mirroredApprovalId(job, id) === command.approvalId);
    if (approval) sessions.decide(approval, command.state);
  }
}

/** A message that waited for this machine to restart arrives before the task has resumed, and is kept for it. */
function deliverMessage(
  task: Task,
  text: string,
  env: Environment,
  services: Pick<Services, 'store' | 'sessions' | 'lifecycle'>,
): void {
  const { store } = services;
  const { id, question, sessionId, progress } = task;
  if (question !== undefined) answerTask(task, text, env, services);
  else if (!sessionId || progress.awaitsCheck || isInTurn(store.sessions.get(sessionId).state))
    steerTask(task, text, env, services);
  else {
    const feedback = [progress.openQuestion === undefined && progress.feedback, text].filter(Boolean).join('\n\n');
    store.tasks.advance(id, { openQuestion: undefined, feedback });
  }
}

/** Only the branch was sent. Counted from its tip, any work that is left is what the caller does not have. */
async function removeIfAllSent(worktree: Worktree, env: Environment): Promise<boolean> {
  const tip = await resolveRef(repoAt(worktree.checkout, env), refsOf(worktree.branch).tip);
  return removeWorktree({ ...worktree, base: tip ?? worktree.base }, env, { force: false });
}
