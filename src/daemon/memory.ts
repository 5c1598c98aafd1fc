import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { URL_VARIABLE } from '../core/remote.ts';
import { hasEnded } from '../core/task-status.ts';
import type { DaemonServices } from '../operations/call.ts';
import type { Store } from '../store/store.ts';
import { dueWebhooks } from '../store/webhooks.ts';
import type { Handover } from './handover.ts';
import type { WatchdogLink } from './watchdog-link.ts';

/** All that must outlast the daemon but may not be on disk. The watchdog holds a copy. */
export class Memory {
  private revivals = 0;
  private keptSecrets = 0;
  private hasFirstCaller = false;

  constructor(
    private readonly services: DaemonServices,
    private readonly watchdog: WatchdogLink,
  ) {
    services.scheduler.environments.onChange = (id, env) => watchdog.keep(`environment ${id}`, env);
    services.commandLines.onChange = (id, line) => watchdog.keep(`command ${id}`, line);
    services.store.events.subscribe(({ type }) => type === 'task_state' && this.refresh());
  }

  /** Called with each top-level caller's environment, and the cluster's address if that had one. */
  learnCaller(env: Environment, clusterUrl: string | undefined): void {
    this.learnClusterUrl(clusterUrl);
    this.adopt(env);
    this.keepSecrets();
  }

  /** Before any stored work is looked at, since its texts are exact only with their keys. */
  restore({ revivals, memory }: Handover): void {
    const { store, scheduler, commandLines } = this.services;
    this.revivals = revivals;
    const steady = () => {
      this.revivals = 0;
      this.refresh();
    };
    setTimeout(steady, LIMITS.steadyDaemonSeconds * 1000).unref();
    for (const [json, names] of memory) {
      const value = JSON.parse(json);
      for (const name of names) {
        const [kind, id = ''] = name.split(' ');
        const status = id ? store.tasks.find(id)?.status : undefined;
        if (kind === 'secrets') store.secrets.add(value);
        else if (kind === 'caller') this.adopt(value);
        else if (kind === 'cluster') this.learnClusterUrl(value);
        else if (kind === 'command' && status) commandLines.set(id, value);
        else if (kind === 'environment' && status && !hasEnded(status)) scheduler.setEnvironment(id, value);
      }
    }
  }

  /** Tells the watchdog whether the daemon is to come back. */
  refresh(): void {
    const { store, config } = this.services;
    this.keepSecrets();
    const isNeeded = hasLiveTasks(store) || dueWebhooks(store.db, 1).length > 0;
    const backoffSeconds = config.orDefault().limits.retry_backoff_seconds;
    this.watchdog.setPlan(isNeeded ? { revivals: this.revivals, backoffSeconds } : null);
  }

  private adopt(env: Environment): void {
    if (!this.hasFirstCaller) this.watchdog.keep('caller', env);
    this.hasFirstCaller = true;
    this.services.scheduler.adopt(env);
  }

  private learnClusterUrl(url: string | undefined): void {
    if (url) this.watchdog.keep('cluster', url);
    this.services.cluster.learnUrl(url ? { [URL_VARIABLE]: url } : {});
  }

  /** Secrets are only ever added. */
  private keepSecrets(): void {
    const secrets = this.services.store.secrets.all();
    if (secrets.length !== this.keptSecrets) this.watchdog.keep('secrets', secrets);
    this.keptSecrets = secrets.length;
  }
}

/** Those that go on without a call. */
export function hasLiveTasks({ tasks }: Store): boolean {
  return tasks.countOf('queued') + tasks.countOf('running') + tasks.countOf('blocked') > 0;
}
