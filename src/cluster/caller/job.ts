import { setTimeout as sleep } from 'node:timers/promises';
import { Error as DbosError } from '@dbos-inc/dbos-sdk';
import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { ANY_MACHINE, type JobProgress, type RemoteTarget } from '../../core/remote.ts';
import type { RemoteTask } from '../../core/task.ts';
import { PRIORITIES } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import { untilAborted } from '../../core/until-aborted.ts';
import type { Run } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import { whyUnable } from '../ability.ts';
import { NAMES } from '../database.ts';
import { type JobResult, type Machine, type Update, updateSchema } from '../wire.ts';
import { watchForActivity } from './activity.ts';
import { packFor } from './commits.ts';
import type { ClusterConnection } from './connection.ts';
import { jobRequestFor } from './job-request.ts';
import { applyUpdate } from './mirror.ts';
import { changeRemote } from './mirror-session.ts';
import { canRun, isAway, placeJob } from './placement.ts';

/** DBOS retries some calls through an outage and cannot abort them, so a run stops waiting for them instead. */
type Abortable = <Result>(call: Promise<Result>) => Promise<Result>;

const LIVE_JOB = ['ENQUEUED', 'PENDING', 'DELAYED'];

/** The caller's end of one job. Every step can be taken again, so an outage or a restart only delays it. */
export class Job {
  private obstacle?: string;

  constructor(
    private readonly run: Run<RemoteTask>,
    private readonly services: Pick<Services, 'store' | 'ledger' | 'lifecycle'>,
  ) {}

  get id(): string {
    return this.remote.job;
  }

  get remote(): JobProgress {
    const { remote } = this.run.task.progress;
    if (!remote) throw new Error('The task has no job.');
    return remote;
  }

  private get target(): RemoteTarget {
    return this.run.spec.remote;
  }

  async follow(connect: () => Promise<ClusterConnection>, signal: AbortSignal): Promise<JobResult> {
    for (let isQuiet = false; ; ) {
      signal.throwIfAborted();
      const connection = await connect();
      const activity = watchForActivity(this.run.id, connection, this.services.store, signal);
      try {
        const end = await this.catchUp(connection, isQuiet, (call) => untilAborted(call, signal));
        if (end) return end;
        isQuiet = !(await activity.happened);
      } catch (error) {
        if (error instanceof FailureError || signal.aborted) throw error;
        this.waitFor(`${connection.database.explain(error)}. The task goes on when it is back.`);
        await sleep(LIMITS.clusterRetrySeconds * 1000, undefined, { signal });
        isQuiet = true;
      } finally {
        activity.clear();
      }
    }
  }

  private async catchUp(
    connection: ClusterConnection,
    isQuiet: boolean,
    abortable: Abortable,
  ): Promise<JobResult | undefined> {
    const { store } = this.services;
    const { id, run } = this;
    await abortable(connection.listen());
    if (!this.remote.isSent) await this.send(connection, abortable);
    for (let [command] = this.remote.outbox; command; [command] = this.remote.outbox) {
      await abortable(
        connection.database.jobs
          .send(id, store.secrets.sealAll(command), NAMES.topic, String(this.remote.sentCommands))
          .catch(explainGone),
      );
      changeRemote(run.id, store, (now) => ({ outbox: now.outbox.slice(1), sentCommands: now.sentCommands + 1 }));
    }
    // Asked before the stream is read: a job that was over by then has no more updates.
    const status = isQuiet && (await abortable(connection.database.jobs.listWorkflows(statusOnly(id))))[0]?.status;
    for (let update = await abortable(this.read(connection)); update; update = await abortable(this.read(connection))) {
      const { end } = update;
      this.apply(update);
      if (end) return { ...end, result: store.secrets.restoreKnown(end.result) };
    }
    if (status && !LIVE_JOB.includes(status)) throw lost(`Its job ended in the cluster as ${status}, with no result.`);
    if (isQuiet) this.waitFor(await abortable(this.absenceOf(connection)));
    return undefined;
  }

  private async send(connection: ClusterConnection, abortable: Abortable): Promise<void> {
    const { run, services, id, target, remote } = this;
    const { settings, secrets } = services.store;
    const { queue, candidates, fallback } = placeJob(
      target,
      run.spec.permissions.mode,
      await abortable(connection.machines()),
    );
    const pack = await abortable(packFor(run, remote.start, target, candidates));
    const options = {
      workflowName: NAMES.workflow,
      workflowID: id,
      queueName: queue,
      appVersion: NAMES.version,
      priority: PRIORITIES.indexOf(run.task.priority) + 1,
      attributes: fallback === undefined ? undefined : { isMovable: true, fallback },
    };
    const request = secrets.sealAll(jobRequestFor(run, remote, services));
    // Noted first, so that the job is withdrawn even if the answer never arrives.
    const note = () => settings.set('clusterJobs', [...new Set([...settings.get('clusterJobs'), id])]);
    note();
    await abortable(
      connection.database.jobs.enqueue(options, { ...request, pack }).finally(() => {
        // A cancel may have withdrawn it before it arrived.
        if (!run.signal.aborted) return;
        note();
        void connection.deleteUnwantedJobs();
      }),
    );
    changeRemote(run.id, services.store, () => ({ isSent: true }));
    run.note(`Sent to the cluster, for machine "${target.machine}".`);
  }

  private async read({ database }: ClusterConnection): Promise<Update | undefined> {
    const { offset } = this.remote;
    try {
      const value = await database.jobs.readStreamOffset(this.id, NAMES.stream, offset, { timeoutSeconds: 0 });
      const parsed = updateSchema.safeParse(value);
      if (parsed.success) return parsed.data;
      const message = `Its machine sent a report that cannot be read (${oneLine(parsed.error.message, 200)}). Run the same version of Legate on both.`;
      throw new FailureError({ kind: 'incompatible', message });
    } catch (error) {
      return error instanceof DbosError.DBOSStreamTimeoutError ? undefined : explainGone(error);
    }
  }

  /** The last update is left to be read again, should the daemon die before the result is in the repository. */
  private apply(update: Update): void {
    const { run, services } = this;
    this.obstacle = undefined;
    services.store.commit(() => {
      applyUpdate(run, this.remote, update, services);
      if (!update.end) changeRemote(run.id, services.store, ({ offset }) => ({ offset: offset + 1 }));
    });
  }

  private async absenceOf(connection: ClusterConnection): Promise<string | undefined> {
    const name = this.remote.machine ?? this.target.machine;
    const machines = await connection.machines();
    if (name === ANY_MACHINE) {
      const online = machines.filter(
        (each) => !isAway(each) && canRun(each, this.target, this.run.spec.permissions.mode),
      );
      return online.length > 0
        ? this.inabilityOf(online)
        : 'No machine that could run it is online. The task waits for one.';
    }
    const machine = machines.find((each) => each.name === name);
    if (machine && !isAway(machine) && !this.remote.machine) return this.inabilityOf([machine]);
    if (!machine || !isAway(machine) || (!machine.isLost && this.remote.machine)) return undefined;
    const fate = name === this.target.machine ? 'waits for it' : 'moves to another one';
    return `Machine ${name} is ${machine.isLost ? 'lost' : machine.offer.state}. The task ${fate}.`;
  }

  /** Undefined if one of them could take it. */
  private inabilityOf(machines: Machine[]): string | undefined {
    const wanted = { ...this.target, fallback: this.run.spec.fallback };
    const reasons = machines.flatMap(({ name, offer }) => {
      const reason = whyUnable(offer, wanted);
      return reason ? `on ${name}, ${reason}` : [];
    });
    if (reasons.length < machines.length) return undefined;
    return `No machine can take it now: ${oneLine(reasons.join('; '), 600)}. The task waits.`;
  }

  /** Shows, once, why the task makes no progress. */
  private waitFor(obstacle: string | undefined): void {
    if (obstacle === this.obstacle) return;
    this.obstacle = obstacle;
    this.services.store.commit(() => {
      this.run.update({ isStalled: obstacle !== undefined || undefined });
      if (obstacle) this.run.note(obstacle);
    });
  }
}

function statusOnly(job: string) {
  return { workflowIDs: [job], loadInput: false, loadOutput: false };
}

function explainGone(error: unknown): never {
  throw error instanceof DbosError.DBOSNonExistentWorkflowError
    ? lost("Its job is no longer in the cluster's database.")
    : error;
}

function lost(why: string): FailureError {
  return new FailureError({ kind: 'interrupted', message: `${why} Retry the task.` });
}
