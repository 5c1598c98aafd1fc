import type { Environment } from '../core/environment.ts';
import { LegateError, messageOf } from '../core/errors.ts';
import { URL_VARIABLE } from '../core/remote.ts';
import type { RemoteTask } from '../core/task.ts';
import type { Outcome, Run } from '../tasks/run.ts';
import type { Services } from '../tasks/services.ts';
import type { ClusterConnection } from './caller/connection.ts';
import type { Machine } from './wire.ts';

/** The daemon's access to other machines. It loads the code for them only once there is a cluster to reach. */
export class Cluster {
  /** From a caller's environment, and held in memory only. */
  private callerUrl?: string;
  private connected?: { url: string; connection: Promise<ClusterConnection> };

  constructor(private readonly services: () => Services) {}

  /** Called with each top-level caller's environment. */
  learnUrl(env: Environment): void {
    const { store } = this.services();
    this.callerUrl = env[URL_VARIABLE] || this.callerUrl;
    store.secrets.learn({ [URL_VARIABLE]: this.url() ?? '' });
    // Jobs that were cancelled while the database was out of reach are still to be withdrawn.
    if (this.isInUse()) void this.connection()?.catch(() => {});
  }

  requireConfigured(): void {
    if (this.url() !== undefined) return;
    throw new LegateError(
      'invalid',
      `machine needs a cluster. Set ${URL_VARIABLE}, or url under [cluster] in ${this.services().home.config}.`,
    );
  }

  async run(run: Run<RemoteTask>): Promise<Outcome> {
    const { runRemoteTask } = await import('./caller/runner.ts');
    return runRemoteTask(run, () => this.connection(), this.services());
  }

  /** Undefined without a cluster. Never rejects. */
  async machines(): Promise<{ machines: Machine[]; error?: string } | undefined> {
    return this.connection()
      ?.then((connection) => connection.lookout.look())
      .catch((error: unknown) => ({ machines: [], error: messageOf(error) }));
  }

  /** Undefined while no address is known. The address can change only while this machine has no job in the cluster. */
  connection(): Promise<ClusterConnection> | undefined {
    const url = this.url();
    if (this.connected && (this.connected.url === url || this.isInUse())) return this.connected.connection;
    void this.connected?.connection.then((connection) => connection.close()).catch(() => {});
    this.connected = undefined;
    if (url === undefined) return undefined;
    const connection = import('./caller/connection.ts').then(({ connectToCluster }) =>
      connectToCluster(url, this.services()),
    );
    this.connected = { url, connection };
    connection.catch(() => (this.connected = undefined));
    return connection;
  }

  private isInUse(): boolean {
    return this.services().store.settings.get('clusterJobs').length > 0;
  }

  private url(): string | undefined {
    return this.callerUrl ?? this.services().config.orDefault().cluster.url;
  }
}
