import { setTimeout as sleep } from 'node:timers/promises';
import { DBOS } from '@dbos-inc/dbos-sdk';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { type Database, NAMES } from '../database.ts';
import type { News } from '../wire.ts';
import type { Host } from './host.ts';

/** Each wait for a command costs rows in the database, and the last one outlives its job. */
const COMMAND_WAIT_SECONDS = 60;

export interface Desk {
  machine: string;
  host: Host;
  database: Database;
  /** Counts the job as held while `work` runs. The signal aborts if the job is found to be another machine's. */
  holding(job: string, work: (signal: AbortSignal) => Promise<void>): Promise<void>;
}

/**
 * A job's workflow only relays: reports go up a stream, and commands come down as messages.
 * DBOS refuses the writes of an execution that no longer owns the job, which is what discards a late result.
 */
export function registerJobWorkflow(desk: Desk): void {
  const runJob = async (order: unknown) => {
    const job = DBOS.workflowID ?? '';
    const serve = () => desk.holding(job, (signal) => report(job, order, signal, desk));
    const served = DBOS.runStep(serve, { name: 'serve' }).then(() => undefined);
    for (;;) {
      const command = await Promise.race([served, DBOS.recv<unknown>(NAMES.topic, COMMAND_WAIT_SECONDS)]);
      if (command === undefined) return;
      if (command === null) continue;
      await DBOS.runStep(async () => void (await patiently(() => desk.host.obey(job, command))), { name: 'obey' });
    }
  };
  DBOS.registerWorkflow(runJob, { name: NAMES.workflow });
}

async function report(job: string, order: unknown, signal: AbortSignal, { machine, host, database }: Desk) {
  const publish = async (news: News) => {
    await DBOS.writeStream(NAMES.stream, { ...news, machine });
    // The caller also looks by itself every few seconds.
    await database.pool.query('SELECT pg_notify($1, $2)', [NAMES.channel, job]).catch(() => {});
  };
  const { refusal } = await patiently(() => host.take(job, order));
  if (refusal !== undefined) {
    host.say(`Refused ${job}: ${refusal}`);
    const error = { kind: 'incompatible' as const, message: `Machine ${machine} refused it. ${refusal}` };
    return publish({ end: { status: 'failed', error } });
  }
  host.say(`Took ${job}.`);
  for (let after = 0; ; ) {
    const news = await patiently(() => host.news(job, after, signal));
    await publish(news);
    after = news.source?.seq ?? after;
    if (!news.end) continue;
    host.say(`${job} ended as ${news.end.status}.`);
    if (news.end.work) await host.release(job, true).catch(() => {});
    return;
  }
}

/** A daemon that was stopped or died is started again by the next call. */
async function patiently<Result>(call: () => Promise<Result>): Promise<Result> {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof LegateError && error.code === 'unavailable')) throw error;
      await sleep(LIMITS.clusterRetrySeconds * 1000);
    }
  }
}
