import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { DBOS } from '@dbos-inc/dbos-sdk';
import { ensureSystemDatabase } from '@dbos-inc/dbos-sdk/internal/system_database';
import { GlobalLogger } from '@dbos-inc/dbos-sdk/internal/telemetry/logs';
import { openConfig } from '../../agents/checked-config.ts';
import type { Config } from '../../config/schema.ts';
import { AUTO } from '../../core/agent-choice.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { idFrom } from '../../core/ids.ts';
import { LIMITS } from '../../core/limits.ts';
import { MACHINE_NAME, URL_VARIABLE } from '../../core/remote.ts';
import { type Ability, whyUnable } from '../ability.ts';
import {
  type ClusterDatabase,
  NAMES,
  openDatabase,
  QUIET,
  queueOfMachine,
  queueOfProject,
  withAdvisoryLock,
} from '../database.ts';
import { createMachineTable, type Member, writeHeartbeat } from '../machines.ts';
import type { Offer } from '../wire.ts';
import type { Guests, LocalDaemon } from './local-daemon.ts';
import { Logins } from './logins.ts';
import { type Capabilities, capabilitiesOf } from './offer.ts';
import { readQueue } from './queues.ts';
import { foreignJobs, moveStrandedJobs, reclaimJobs } from './recovery.ts';
import { WaitingRoom } from './waiting-room.ts';
import { registerJobWorkflow } from './workflow.ts';

const BEATS_UNTIL_LOST = 6;
const MAX_BEAT_SECONDS = 5;

/** Joins the cluster with the settings as they are now. */
export async function joinCluster(daemon: LocalDaemon, url: string | undefined): Promise<Worker> {
  const config = openConfig(daemon.home).current();
  const { machine: name = hostname(), lost_seconds: lostSeconds } = config.cluster;
  const address = url || config.cluster.url;
  const needs = (what: string) => new LegateError('config', `A worker needs ${what} in ${daemon.home.config}.`);
  if (!address) throw needs(`a cluster. Set ${URL_VARIABLE}, or url under [cluster]`);
  if (!MACHINE_NAME.test(name)) throw needs('a name. Set machine under [cluster]');
  const capabilities = await capabilitiesOf(config, daemon);
  if (capabilities.projects.length === 0) throw needs('a project. List a git repository under [projects]');
  if (capabilities.agents.length === 0) throw needs('an agent. Install one, or add it under [agents]');
  const member = { name, lostSeconds, identity: idFrom('s', `${hostname()}:${daemon.home.root}`) };
  const database = await openDatabase(address);
  const worker = new Worker(member, config, capabilities, database, daemon);
  await worker.start(address).catch((error: unknown) => {
    throw error instanceof LegateError ? error : new LegateError('unavailable', `${database.explain(error)}.`);
  });
  return worker;
}

/** One machine in the cluster: it takes jobs while it has room, and keeps its heartbeat. */
export class Worker {
  private state: Offer['state'] = 'online';
  private local: Guests = { slots: 0, room: 0, jobs: [] };
  private readonly logins: Logins;
  private readonly waiting: WaitingRoom;
  private readonly held = new Map<AbortController, string>();
  /** Since when the database has answered without a break. */
  private connectedSince?: number;
  private moving?: Promise<void>;

  constructor(
    private readonly member: Member,
    private readonly config: Config,
    private capabilities: Capabilities,
    private readonly database: ClusterDatabase,
    private readonly daemon: LocalDaemon,
  ) {
    this.logins = new Logins({ config, env: daemon.env, home: daemon.home });
    this.waiting = new WaitingRoom({
      machine: member.name,
      daemon,
      database,
      logins: this.logins,
      fallback: config.fallback,
      offered: () => this.capabilities,
      freeSlots: () => this.freeSlots(),
    });
  }

  async start(url: string): Promise<void> {
    const { database, member, daemon, logins } = this;
    const { name } = member;
    DBOS.setConfig({
      name: NAMES.application,
      applicationVersion: NAMES.version,
      executorID: name,
      systemDatabaseUrl: url,
      systemDatabasePool: database.pool,
      systemDatabaseSchemaName: NAMES.schema,
      listenQueues: [],
      runMigrations: false,
      // One queue at a time, so that two do not fill the same slot.
      maxConcurrentQueueDispatches: 1,
      logger: QUIET,
    });
    await withAdvisoryLock(database, 'schema', async () => {
      // DBOS.migrate would first try the "postgres" database, and warn where the role is rightly kept out of it.
      await ensureSystemDatabase(url, new GlobalLogger(undefined, { logger: QUIET }), database.pool, NAMES.schema);
      await createMachineTable(database);
    });
    [this.local] = await Promise.all([daemon.guests(), logins.refresh()]);
    await this.announce();
    await reclaimJobs(database, name);
    registerJobWorkflow({ machine: name, daemon, database, logins, holding: (...job) => this.holding(...job) });
    const { poll_seconds } = this.config.cluster;
    const unheld = () => this.local.jobs.filter((job) => ![...this.held.values()].includes(job)).length;
    readQueue(queueOfMachine(name), poll_seconds, () => (this.isCrowded() ? 0 : this.freeSlots()) + unheld());
    for (const project of this.capabilities.projects)
      readQueue(queueOfProject(project.name), poll_seconds, () => this.offeredSlots());
    await DBOS.launch();
    this.connectedSince = performance.now();
  }

  /** Resolves once the worker has drained and stopped. */
  async serve(): Promise<void> {
    // Printed only now, when a signal drains the worker and no longer kills it.
    const { agents, projects } = this.capabilities;
    const offer = `agents ${agents.join(', ')}; projects ${projects.map(({ name }) => name).join(', ')}`;
    this.daemon.print(`Joined as ${this.member.name}: ${this.local.slots} slots; ${offer}.`);
    for (const { reason } of this.ability().unable ?? []) this.daemon.print(`For now, ${reason}.`);
    const seconds = Math.min(this.member.lostSeconds / BEATS_UNTIL_LOST, MAX_BEAT_SECONDS);
    const isDrained = () => this.state === 'draining' && this.begun().length === 0;
    for (let nextBeat = 0; !isDrained(); await sleep(Math.min(seconds * 1000, 200))) {
      if (performance.now() < nextBeat) continue;
      nextBeat = performance.now() + seconds * 1000;
      await this.heartbeat();
    }
    this.state = 'stopped';
    await DBOS.shutdown({ workflowCompletionTimeoutMS: 1000 });
    await this.announce().catch(() => {});
  }

  /** Takes no more jobs. Gives the number that it still has to finish. */
  drain(): number {
    this.state = 'draining';
    return this.begun().length;
  }

  private async heartbeat(): Promise<void> {
    const { database, member, daemon } = this;
    try {
      this.local = await daemon.guests();
      for (const { agent } of this.logins.unable()) void this.logins.refresh(agent);
      this.capabilities = await capabilitiesOf(this.config, daemon);
      await this.announce();
      if (this.connectedSince === undefined) daemon.print('Back in touch with the cluster.');
      this.connectedSince ??= performance.now();
      const holders = [...this.held];
      const jobs = [...new Set([...this.local.jobs, ...this.held.values()])];
      for (const job of await foreignJobs(database, member.name, jobs)) {
        for (const [controller, held] of holders) if (held === job) controller.abort();
        await daemon.release(job, false);
      }
      // After an outage every machine looks lost until it has had time to send a heartbeat.
      if (performance.now() - this.connectedSince < member.lostSeconds * 1000) return;
      // Not awaited: it may wait for a lock, and the heartbeat must not.
      this.moving ??= moveStrandedJobs(database, (job) =>
        daemon.print(`Queued ${job} again, since its machine is gone.`),
      )
        .catch(() => {})
        .finally(() => (this.moving = undefined));
    } catch (error) {
      if (error instanceof LegateError && error.code === 'config') throw error;
      const cause = error instanceof LegateError ? messageOf(error) : `${database.explain(error)}.`;
      if (this.connectedSince !== undefined) daemon.print(`${cause} Tasks go on, and their reports wait.`);
      this.connectedSince = undefined;
    }
  }

  private async announce(): Promise<void> {
    const offer = { ...this.ability(), state: this.state, slots: this.local.slots, freeSlots: this.offeredSlots() };
    if (await writeHeartbeat(this.database, this.member, offer)) return;
    throw new LegateError(
      'config',
      `Another worker is at work as "${this.member.name}". Set a different machine under [cluster] in ${this.daemon.home.config}.`,
    );
  }

  private ability(): Capabilities & Ability {
    return { ...this.capabilities, unable: [...this.logins.unable(), ...(this.local.unable ?? [])] };
  }

  /** With no agent that can work, it leaves the shared queues to the others. */
  private offeredSlots(): number {
    return this.isCrowded() || whyUnable(this.ability(), { agent: AUTO }) ? 0 : this.freeSlots();
  }

  private isCrowded(): boolean {
    return this.waiting.jobs.size >= LIMITS.clusterWaitingJobs;
  }

  private begun(): string[] {
    return [...this.held.values()].filter((job) => !this.waiting.jobs.has(job));
  }

  private freeSlots(): number {
    if (this.state !== 'online') return 0;
    return Math.max(0, this.local.room - new Set([...this.local.jobs, ...this.begun()]).size);
  }

  private async holding(job: string, request: unknown, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const controller = new AbortController();
    this.held.set(controller, job);
    void this.announce().catch(() => {});
    try {
      await this.waiting.admit(job, request, controller.signal);
      await work(controller.signal);
      this.local.jobs = this.local.jobs.filter((other) => other !== job);
    } finally {
      this.held.delete(controller);
      void this.announce().catch(() => {});
    }
  }
}
