import { setTimeout as sleep } from 'node:timers/promises';
import { isAuto } from '../../core/agent-choice.ts';
import { LIMITS } from '../../core/limits.ts';
import { ANY_MACHINE } from '../../core/remote.ts';
import { type Ability, whyUnable } from '../ability.ts';
import { canRun, isAway } from '../caller/placement.ts';
import type { ClusterDatabase } from '../database.ts';
import { listMachines } from '../machines.ts';
import { type JobRequest, jobRequestSchema } from '../wire.ts';
import type { LocalDaemon } from './local-daemon.ts';
import type { Logins } from './logins.ts';
import { passJobOn } from './recovery.ts';

interface Surroundings {
  machine: string;
  daemon: LocalDaemon;
  database: ClusterDatabase;
  logins: Logins;
  /** The config's, for a job that names none. */
  fallback: string[];
  offered(): Pick<Ability, 'agents' | 'defaultAgent'>;
  freeSlots(): number;
}

/**
 * A queue gives out its next job, whatever agent that asks for. One that this machine cannot do now waits here,
 * with no slot and no task, until it can or another machine has room for it.
 */
export class WaitingRoom {
  readonly jobs = new Set<string>();

  constructor(private readonly worker: Surroundings) {}

  /** Resolves when the job may start here, and throws once it has gone elsewhere. */
  async admit(job: string, request: unknown, signal: AbortSignal): Promise<void> {
    // One that cannot be read is refused, with the reason, when it is taken.
    const task = jobRequestSchema.safeParse(request).data?.task;
    if (!task) return;
    const { daemon, freeSlots } = this.worker;
    try {
      for (; ; await sleep(LIMITS.clusterLookSeconds * 1000, undefined, { signal })) {
        const reason = await this.obstacleTo(job, task);
        signal.throwIfAborted();
        if (!reason && (!this.jobs.has(job) || freeSlots() > 0)) return;
        if (!this.jobs.has(job)) daemon.print(`Not taking ${job} now: ${reason}.`);
        this.jobs.add(job);
        const other = await this.passOn(job, task).catch(() => undefined);
        if (other === undefined) continue;
        daemon.print(`Passed ${job} on to ${other}.`);
        throw new Error(`The job has gone to ${other}.`);
      }
    } finally {
      this.jobs.delete(job);
    }
  }

  private async obstacleTo(job: string, task: JobRequest['task']): Promise<string | undefined> {
    const { daemon, logins, fallback } = this.worker;
    const offered = this.worker.offered();
    await logins.refresh(isAuto(task.agent) ? undefined : (task.agent ?? offered.defaultAgent));
    // Taking the job waits for a daemon that is away.
    const local = await daemon.guests(job).catch(() => undefined);
    if (!local || local.hasJob) return undefined;
    return whyUnable({ ...offered, unable: [...logins.unable(), ...(local.unable ?? [])] }, { fallback, ...task });
  }

  private async passOn(job: string, task: JobRequest['task']): Promise<string | undefined> {
    const { database, machine } = this.worker;
    const target = { machine: ANY_MACHINE, project: task.project, agent: task.agent };
    const able = (await listMachines(database)).filter(
      (other) =>
        other.name !== machine &&
        other.offer.freeSlots > 0 &&
        !isAway(other) &&
        canRun(other, target, task.permission_mode) &&
        !whyUnable(other.offer, task),
    );
    return able.length > 0 ? passJobOn(database, job, machine, able) : undefined;
  }
}
