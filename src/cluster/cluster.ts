import type { Environment } from '../core/environment.ts';
import { LegateError, messageOf } from '../core/errors.ts';
import { URL_VARIABLE } from '../core/remote.ts';
import type { RemoteTask } from '../core/task.ts';
import type { Outcome, Run } from '../tasks/run.ts';
import type { Services } from '../tasks/services.ts';
import type { Link } from './caller/link.ts';
import type { Machine } from './wire.ts';

/** The daemon's way to other machines. It loads the code for them only once there is a cluster to reach. */
export class Cluster {
  /** From a caller's environment, and held in memory only. */
  private heardUrl?: string;
  private linked?: { url: string; link: Promise<Link> };

  constructor(private readonly services: () => Services) {}

  /** Called with each top-level caller's environment. */
  hear(env: Environment): void {
    const { store } = this.services();
    this.heardUrl = env[URL_VARIABLE] || this.heardUrl;
    store.secrets.learn({ [URL_VARIABLE]: this.url() ?? '' });
    // Jobs that were cancelled while the database was out of reach are still to be withdrawn.
    if (this.isInUse()) void this.link()?.catch(() => {});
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
    return runRemoteTask(run, () => this.link(), this.services());
  }

  /** Undefined without a cluster. Never rejects. */
  async machines(): Promise<{ machines: Machine[]; error?: string } | undefined> {
    return this.link()
      ?.then((link) => link.glance())
      .catch((error: unknown) => ({ machines: [], error: messageOf(error) }));
  }

  /** Undefined while no address is known. The address can change only while no job is out. */
  link(): Promise<Link> | undefined {
    const url = this.url();
    if (this.linked && (this.linked.url === url || this.isInUse())) return this.linked.link;
    void this.linked?.link.then((link) => link.close()).catch(() => {});
    this.linked = undefined;
    if (url === undefined) return undefined;
    const link = import('./caller/link.ts').then(({ openLink }) => openLink(url, this.services()));
    this.linked = { url, link };
    link.catch(() => (this.linked = undefined));
    return link;
  }

  private isInUse(): boolean {
    return this.services().store.settings.get('clusterJobs').length > 0;
  }

  private url(): string | undefined {
    return this.heardUrl ?? this.services().config.orDefault().cluster.url;
  }
}
