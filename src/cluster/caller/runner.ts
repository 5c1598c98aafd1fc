import { setTimeout as sleep } from 'node:timers/promises';
import { LegateError, messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { URL_VARIABLE } from '../../core/remote.ts';
import type { RemoteTask } from '../../core/task.ts';
import { CANCELLED, type Outcome, type Run, SHUTTING_DOWN } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import type { JobResult } from '../wire.ts';
import { bringBack, startingPoint } from './commits.ts';
import { type ClusterConnection, jobIdOf } from './connection.ts';
import { Job } from './job.ts';
import { mirrorIdOf, questionOf, queueCommand, showWaiting } from './mirror-session.ts';

/** Undefined while no address is known. */
type Connect = () => Promise<ClusterConnection> | undefined;

/** Sends the task to the cluster and mirrors it until it ends. A daemon that stops leaves it running there. */
export async function runRemoteTask(run: Run<RemoteTask>, connect: Connect, services: Services): Promise<Outcome> {
  const { store, scheduler } = services;
  const earlier = run.task.progress.remote;
  if (earlier) showWaiting(mirrorIdOf(earlier.job), questionOf(mirrorIdOf(earlier.job), store), services);
  else {
    const job = jobIdOf(run.id, run.task.executions.length);
    run.advance({ remote: { job, ...(await startingPoint(run, services)), offset: 0, outbox: [], sentCommands: 0 } });
  }
  const job = new Job(run, services);
  const unsubscribe = store.events.subscribe((event) => {
    // Someone closed the session with cli_stop.
    if (event.type === 'session_state' && event.status === 'closed' && event.sessionId === mirrorIdOf(job.id))
      void scheduler.stop(run.id, CANCELLED);
  });
  try {
    const connection = () => waitForConnection(run, connect);
    const end = await job.follow(connection, run.signal).catch((error: unknown) => {
      if (!run.signal.aborted || run.signal.reason === SHUTTING_DOWN || !job.remote.machine) throw error;
      return cancelJob(job, run, connection, services);
    });
    await bringBack(run, job.remote, end, services);
    return conclude(run, end, services);
  } finally {
    unsubscribe();
  }
}

/** Waits a little for the worker to stop, so that its last spend and its work so far come back. */
async function cancelJob(
  job: Job,
  run: Run<RemoteTask>,
  connection: () => Promise<ClusterConnection>,
  { store }: Pick<Services, 'store'>,
) {
  queueCommand(run.id, { type: 'cancel' }, store);
  return job.follow(connection, AbortSignal.timeout(LIMITS.clusterCancelSeconds * 1000)).catch((error: unknown) => {
    const { machine, source } = job.remote;
    run.remark(
      `${machine} has not confirmed the stop. It stops the work when it next hears of this. There, "legate diff ${source?.id}" shows what was done.`,
    );
    throw error;
  });
}

function conclude(run: Run<RemoteTask>, end: JobResult, { store }: Pick<Services, 'store'>): Outcome {
  const { status, error, verified, evidence, checkTime, result, check, judgement, notes } = end;
  store.commit(() => {
    store.tasks.setResult(run.id, result);
    run.update({ verified: verified && status === 'completed' && run.spec.verify !== undefined });
    run.found({
      check,
      evidence,
      checkTime,
      judgement,
      notes: [...new Set([...(run.task.findings.notes ?? []), ...notes])],
    });
  });
  if (status === 'completed') {
    if (run.signal.reason !== SHUTTING_DOWN) run.signal.throwIfAborted();
    return run.spec.review ? 'pending_review' : 'completed';
  }
  run.signal.throwIfAborted();
  if (status === 'cancelled') return 'cancelled';
  throw new FailureError(error ?? { kind: 'internal', message: `It ended as ${status} on its machine. Retry it.` });
}

/** After a restart the address may have to come with a later caller's environment. */
async function waitForConnection(run: Run<RemoteTask>, connect: Connect): Promise<ClusterConnection> {
  for (let tries = 0; ; tries++) {
    const connection = await connect()?.catch((error: unknown) => {
      const isFinal = error instanceof LegateError && !run.task.progress.remote?.isSent;
      if (isFinal) throw new FailureError({ kind: 'incompatible', message: messageOf(error) });
    });
    if (connection) return connection;
    if (tries === 0) run.note(`Waiting for the cluster's address: call Legate with ${URL_VARIABLE} set.`);
    await sleep(LIMITS.clusterRetrySeconds * 1000, undefined, { signal: run.signal });
  }
}
