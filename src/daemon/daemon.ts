import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { Home } from '../config/home.ts';
import type { LegateError, Refusal } from '../core/errors.ts';
import { type Build, isNewer } from '../core/protocol.ts';
import { cutAround } from '../core/text.ts';
import type { DaemonServices } from '../operations/call.ts';
import { clearLeftovers } from '../sandbox/leftovers.ts';
import { openStore } from '../store/store.ts';
import { BUILD } from '../system/installation.ts';
import { keepExpiring } from '../tasks/sweeps.ts';
import { removeFolder } from '../workspace/remove-folder.ts';
import { ClientConnection, type DaemonContext } from './connection.ts';
import { receiveHandover } from './handover.ts';
import { dropOldProofs } from './identity.ts';
import { hasLiveTasks, Memory } from './memory.ts';
import { wireServices } from './services.ts';
import { SocketServer } from './socket-server.ts';
import { Supervisor } from './supervisor.ts';
import { WatchdogLink } from './watchdog-link.ts';

const STOPPED: Refusal = {
  code: 'unavailable',
  message: "Legate's daemon was stopped. Nothing is lost: call again to start it, and its tasks go on.",
};

/** The one process that owns the children and writes to the store. */
export class Daemon implements DaemonContext {
  readonly services: DaemonServices;
  readonly supervisor: Supervisor;
  readonly memory: Memory;
  private readonly watchdog: WatchdogLink;
  private readonly connections = new Set<ClientConnection>();
  private readonly socketServer: SocketServer;
  private idleTimer?: NodeJS.Timeout;
  private isOutdated = false;
  private stopping?: Promise<void>;

  constructor(home: Home) {
    const store = openStore(home.database);
    cutAround((text, at) => store.secrets.across(text, at));
    this.watchdog = new WatchdogLink(home);
    this.supervisor = new Supervisor(store, this.watchdog, () => this.onActivity());
    this.services = wireServices(home, store, (sessionId) => this.supervisor.spawnFor(sessionId));
    this.memory = new Memory(this.services, this.watchdog);
    this.services.sessions.sandboxes.onClient = (socket, sessionId) => this.accept(socket, sessionId);
    this.socketServer = new SocketServer(home, {
      onConnection: (socket) => this.accept(socket),
      // Another daemon may have the store by now, so nothing more is written to it.
      onLockGone: () => this.halt(STOPPED),
    });
  }

  async start(): Promise<void> {
    const { store, scheduler, sessions, config, home } = this.services;
    const [handover] = await Promise.all([receiveHandover(home), this.supervisor.endAll()]);
    dropOldProofs(home.root);
    // A daemon that was killed leaves its copies. One that cannot be removed is no reason not to start.
    await Promise.allSettled([removeFolder(join(home.work, 'scratch')), clearLeftovers(home)]);
    if (handover) this.memory.restore(handover);
    scheduler.recover();
    sessions.recover();
    this.memory.refresh();
    await this.watchdog.takeOver();
    await this.socketServer.open();
    store.db.onWriteFault = (fault) => this.hasWorkUnderWay() && this.haltFor(fault);
    keepExpiring(this.services);
    // It fires once and is set again only by activity, so an idle daemon does no periodic work.
    this.idleTimer = setTimeout(() => this.leaveIfIdle(), config.orDefault().limits.daemon_idle_seconds * 1000);
    store.events.subscribe(({ type }) => (type === 'task_state' || type === 'session_state') && this.onActivity());
  }

  admits(build: Build): boolean {
    this.isOutdated ||= isNewer(build, BUILD);
    if (this.isOutdated && this.canGiveWay()) void this.stop('unneeded');
    return !this.stopping;
  }

  onActivity(): void {
    this.idleTimer?.refresh();
    if (this.isOutdated) setImmediate(() => this.canGiveWay() && void this.stop('unneeded'));
  }

  stop(why: 'asked' | 'unneeded'): Promise<void> {
    this.stopping ??= this.shutDown(why === 'asked' ? STOPPED : undefined);
    return this.stopping;
  }

  /** Work that cannot be recorded must not go on. What is stored stays true, and the next daemon starts from it. */
  haltFor({ code, message }: LegateError): never {
    this.halt({ code, message: `${message} Work under way was stopped, and tasks go on by themselves after that.` });
  }

  /** Leaves at once, and the watchdog ends the children. */
  private halt(refusal: Refusal): never {
    for (const connection of this.connections) connection.refuse(refusal);
    process.exit(1);
  }

  private hasWorkUnderWay(): boolean {
    return !this.services.scheduler.isIdle || !this.services.sessions.isIdle;
  }

  private async shutDown(refusal: Refusal | undefined): Promise<void> {
    const { scheduler, sessions, store } = this.services;
    this.watchdog.dismiss();
    this.socketServer.close();
    for (const connection of this.connections) connection.close(refusal);
    await scheduler.stopAll();
    await sessions.stopAll();
    await this.supervisor.endAll();
    store.db.close();
    process.exit(0);
  }

  private accept(socket: Socket, confinedTo?: string): void {
    const connection = new ClientConnection(socket, this, confinedTo);
    this.connections.add(connection);
    socket.on('close', () => this.connections.delete(connection));
  }

  private leaveIfIdle(): void {
    if (this.supervisor.isEmpty && this.canGiveWay()) void this.stop('unneeded');
  }

  /** Idle children do not count: their next message resumes them. */
  private canGiveWay(): boolean {
    const { store } = this.services;
    if (hasLiveTasks(store) || store.sessions.inTurn().length > 0) return false;
    return ![...this.connections].some(({ isBusy }) => isBusy);
  }
}
