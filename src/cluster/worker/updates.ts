import type { Environment } from '../../core/environment.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import type { LoggedEvent } from '../../core/event.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import { END_STATUSES, hasEnded } from '../../core/task-status.ts';
import { byteLength, oneLine } from '../../core/text.ts';
import type { Worktree } from '../../core/workspace.ts';
import type { Store } from '../../store/store.ts';
import { describeShifts } from '../../tasks/agent/shifts.ts';
import { isConfined, sandboxLines } from '../../tasks/confined.ts';
import type { Services } from '../../tasks/services.ts';
import { hasFolder } from '../../workspace/branch.ts';
import { repoAt } from '../../workspace/git.ts';
import { toText } from '../../workspace/paths.ts';
import { repositoriesWithWork } from '../../workspace/submodules.ts';
import { packCommits } from '../../workspace/transfer.ts';
import { saveWorktree } from '../../workspace/worktree.ts';
import type { JobResult, UpdateBody, UpdateEntry } from '../wire.ts';
import { guestOf } from './guests.ts';

/** Waits for what the job's task has done since event `after`. The result is an update of its own, after all events. */
export async function nextUpdate(
  job: string,
  after: number,
  env: Environment,
  signal: AbortSignal,
  { store }: Pick<Services, 'store'>,
) {
  const { id } = guestOf(job, store);
  if (!store.tasks.find(id)) throw new LegateError('not_found', `This machine does not hold the job ${job}.`);
  const eventsSince = (limit: number) => store.events.after({ taskId: id }, after, limit);
  const hasUpdate = () => hasEnded(store.tasks.get(id).status) || eventsSince(1).length > 0;
  await store.events.until(hasUpdate, { ids: [id], signal, onAnyEvent: true });

  const task = store.tasks.get(id);
  if (task.kind !== 'agent' || task.guest?.isDropped) throw new LegateError('not_found', `The job ${job} has moved.`);
  const entries: { seq: number; entry: UpdateEntry }[] = [];
  let seq = after;
  let bytes = 0;
  for (const event of eventsSince(LIMITS.eventsPage)) {
    if (bytes > LIMITS.clusterUpdateBytes) break;
    const entry = entryFor(event, task, store);
    seq = event.seq;
    if (!entry) continue;
    entries.push({ seq, entry });
    bytes += byteLength(JSON.stringify(entry));
  }
  const { spec, rounds, isStalled, usage } = task;
  const source = {
    id,
    seq,
    agent: spec.agent,
    model: spec.model,
    rounds,
    isStalled,
    usage,
    warnings: task.findings.warnings,
  };
  const update: UpdateBody = { source, entries, end: seq === after ? await jobResultOf(task, env, store) : undefined };
  return update;
}

function entryFor(event: LoggedEvent, task: Task, store: Store): UpdateEntry | undefined {
  switch (event.type) {
    case 'session_state':
      return event.error && { type: 'note', text: `Its session failed: ${event.error.message}` };
    case 'launched':
    case 'usage':
      return undefined;
    case 'task_state':
      return { type: 'waiting', question: event.status === 'blocked' ? task.question : undefined };
    case 'check':
      return { type: 'check', round: event.round, check: event.check };
    case 'approval': {
      const { id, action, verdict, reason, suggestedRule, leavesSandbox } = store.approvals.get(event.approvalId);
      return { type: 'approval', id, action, verdict, reason, suggestedRule, leavesSandbox, state: event.state };
    }
    default:
      return { type: event.type, text: event.text };
  }
}

async function jobResultOf(task: Task, env: Environment, store: Store): Promise<JobResult | undefined> {
  const status = END_STATUSES.find((each) => each === task.status);
  if (!status) return undefined;
  const { check, evidence, checkTime, judgement } = task.findings;
  const notes = [
    ...describeShifts(task),
    ...(isConfined(task, store) ? sandboxLines(task, store) : []),
    ...(task.findings.notes ?? []),
  ];
  // Sealed, since the caller may hand it on to other work. All else is only shown there.
  const result = store.secrets.seal(store.tasks.textsOf(task.id).result);
  const jobResult = {
    status,
    error: task.error,
    verified: task.verified,
    evidence,
    checkTime,
    result,
    check,
    judgement,
    notes,
  };
  const withoutWork = (message: string): JobResult =>
    status === 'completed'
      ? { ...jobResult, status: 'failed', verified: false, error: { kind: 'workspace', message } }
      : { ...jobResult, notes: [...notes, message] };
  const { worktree, name, progress } = task;
  if (progress.disposal)
    return withoutWork(`Its work was ${progress.disposal} on that machine before it was sent back. Retry the task.`);
  // Without a baseline or with earlier work still to come, it never got to work. Pruning drops the baseline too.
  if (!worktree || !(progress.before || progress.isExpired) || progress.earlierWork) return jobResult;
  try {
    const work = await workOf(worktree, name, env);
    return { ...jobResult, work, notes: [...notes, ...(await notesOnUnsent(worktree, env))] };
  } catch (error) {
    return withoutWork(
      `Its work could not be sent back, and stays on that machine in ${worktree.path}: ${messageOf(error)}`,
    );
  }
}

async function workOf(worktree: Worktree, name: string, env: Environment): Promise<JobResult['work']> {
  const tip = await saveWorktree(worktree, env, name);
  const pack = await packCommits(repoAt(worktree.checkout, env), tip, worktree.base);
  if (pack === undefined)
    throw new Error(`it is over ${LIMITS.clusterPackBytes / 2 ** 20} MB. Fetch the branch by hand.`);
  return { tip, pack };
}

async function notesOnUnsent(worktree: Worktree, env: Environment): Promise<string[]> {
  const inner = hasFolder(worktree) ? await repositoriesWithWork(repoAt(worktree.path, env), worktree.copied) : [];
  if (inner.length === 0) return [];
  const names = oneLine(inner.map(toText).join(', '), 300);
  return [
    `The repositories inside its worktree (${names}) were not sent back. Any work in them stays on that machine in ${worktree.path}.`,
  ];
}
