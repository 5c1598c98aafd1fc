import { setTimeout as sleep } from 'node:timers/promises';
import { DBOS } from '@dbos-inc/dbos-sdk';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { type ClusterDatabase, NAMES } from '../database.ts';
import type { UpdateBody } from '../wire.ts';
import type { LocalDaemon } from './local-daemon.ts';
import type { Logins } from './logins.ts';

/** Each wait for a command costs rows in the database, and the last one outlives its job. */
const COMMAND_WAIT_SECONDS = 60;

interface WorkflowContext {
  machine: string;
  daemon: LocalDaemon;
  database: ClusterDatabase;
  logins: Logins;
  /** Runs `work` once this machine can do the job. The signal aborts if the job is found to be another machine's. */
  holding(job: string, request: unknown, work: (signal: AbortSignal) => Promise<void>): Promise<void>;
}

/**
 * A job's workflow only relays: it writes updates to a stream, and receives commands as messages.
 * DBOS refuses the writes of an execution that no longer owns the job, which is what discards a late result.
 */
export function registerJobWorkflow(context: WorkflowContext): void {
  const runJob = async (request: unknown) => {
    const job = DBOS.workflowID ?? '';
    const serve = () => context.holding(job, request, (signal) => report(job, request, signal, context));
    const served = DBOS.runStep(serve, { name: 'serve' }).then(() => undefined);
    for (;;) {
      const command = await Promise.race([served, DBOS.recv<unknown>(NAMES.topic, COMMAND_WAIT_SECONDS)]);
      if (command === undefined) return;
      if (command === null) continue;
      await DBOS.runStep(
        async () => void (await retryWhileUnavailable(() => context.daemon.applyCommand(job, command))),
        { name: 'obey' },
      );
    }
  };
  DBOS.registerWorkflow(runJob, { name: NAMES.workflow });
}

async function report(
  job: string,
  request: unknown,
  signal: AbortSignal,
  { machine, daemon, database, logins }: WorkflowContext,
) {
  const publish = async (update: UpdateBody) => {
    await DBOS.writeStream(NAMES.stream, { ...update, machine });
    // The caller also looks by itself every few seconds.
    await database.pool.query('SELECT pg_notify($1, $2)', [NAMES.channel, job]).catch(() => {});
  };
  const { refusal } = await retryWhileUnavailable(() => daemon.take(job, request));
  if (refusal !== undefined) {
    daemon.print(`Refused ${job}: ${refusal}`);
    const error = { kind: 'incompatible' as const, message: `Machine ${machine} refused it. ${refusal}` };
    return publish({ end: { status: 'failed', error } });
  }
  daemon.print(`Took ${job}.`);
  for (let after = 0; ; ) {
    const update = await retryWhileUnavailable(() => daemon.nextUpdate(job, after, signal));
    if (update.source && update.end?.error) logins.noteFailure(update.source.agent, update.end.error.kind);
    await publish(update);
    after = update.source?.seq ?? after;
    if (!update.end) continue;
    daemon.print(`${job} ended as ${update.end.status}.`);
    if (update.end.work) await daemon.release(job, true).catch(() => {});
    return;
  }
}

/** A daemon that was stopped or died is started again by the next call. */
async function retryWhileUnavailable<Result>(call: () => Promise<Result>): Promise<Result> {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof LegateError && error.code === 'unavailable')) throw error;
      await sleep(LIMITS.clusterRetrySeconds * 1000);
    }
  }
}
