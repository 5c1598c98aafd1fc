import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import type { Services } from '../../tasks/services.ts';
import { type ClusterDatabase, NAMES, openDatabase } from '../database.ts';
import { listMachines } from '../machines.ts';
import type { Machine } from '../wire.ts';
import { MachineLookout } from './machine-lookout.ts';
import { closeMirror } from './mirror-session.ts';

const FRESH_MS = 250;

export async function connectToCluster(url: string, services: Pick<Services, 'store'>): Promise<ClusterConnection> {
  return new ClusterConnection(await openDatabase(url), services);
}

export function jobIdOf(taskId: string, execution: number): string {
  return `${taskId}.${execution}`;
}

/** A caller's connection to the cluster, shared by all its remote tasks. */
export class ClusterConnection {
  /** Emits a job's id when there may be something to do for it. */
  readonly notifications = new EventEmitter().setMaxListeners(0);
  readonly lookout = new MachineLookout(
    () => this.machines(),
    (error) => this.database.explain(error),
  );
  private listing?: Promise<Machine[]>;
  private stopListening?: Promise<() => void>;
  private isDeleting = false;
  private readonly unsubscribe: () => void;

  constructor(
    readonly database: ClusterDatabase,
    private readonly services: Pick<Services, 'store'>,
  ) {
    this.unsubscribe = services.store.events.subscribe(
      (event) => event.type === 'task_state' && !isActive(event.status) && void this.deleteUnwantedJobs(),
    );
    void this.deleteUnwantedJobs();
  }

  /** One query serves all who ask at about the same time. */
  machines(): Promise<Machine[]> {
    this.listing ??= listMachines(this.database).finally(() => setTimeout(() => (this.listing = undefined), FRESH_MS));
    return this.listing;
  }

  /** DBOS's client would poll each job's stream, so workers also announce their updates. */
  async listen(): Promise<void> {
    this.stopListening ??= this.subscribe();
    await this.stopListening.catch((error: unknown) => {
      this.stopListening = undefined;
      throw error;
    });
  }

  async close(): Promise<void> {
    this.unsubscribe();
    (await this.stopListening)?.();
    await this.database.pool.end();
  }

  private async subscribe(): Promise<() => void> {
    const client = await this.database.pool.connect();
    let isOpen = true;
    const stop = () => {
      if (!isOpen) return;
      isOpen = false;
      this.stopListening = undefined;
      client.release(true);
    };
    client.on('error', stop).on('notification', ({ payload }) => this.notifications.emit(`job:${payload}`));
    await client.query(`LISTEN ${NAMES.channel}`).catch((error: unknown) => {
      stop();
      throw error;
    });
    return stop;
  }

  /** Deleting a job cleans up a finished one, and withdraws an unfinished one from its worker. */
  async deleteUnwantedJobs(): Promise<void> {
    const { store } = this.services;
    const spent = () => store.settings.get('clusterJobs').filter((job) => !this.isWanted(job));
    for (const job of spent()) closeMirror(job, store);
    if (this.isDeleting) return;
    this.isDeleting = true;
    for (let jobs = spent(); jobs.length > 0; jobs = spent()) {
      try {
        await this.database.jobs.deleteWorkflows(jobs);
        const left = store.settings.get('clusterJobs').filter((job) => !jobs.includes(job));
        store.settings.set('clusterJobs', left);
      } catch {
        await sleep(LIMITS.clusterLookSeconds * 1000);
      }
    }
    this.isDeleting = false;
  }

  private isWanted(job: string): boolean {
    const task = this.services.store.tasks.find(job.slice(0, job.indexOf('.')));
    return task?.progress.remote?.job === job && !hasEnded(task.status) && task.status !== 'pending_review';
  }
}
