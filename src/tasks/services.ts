import type { ObservedMap } from '../core/observed-map.ts';
import type { RemoteTask } from '../core/task.ts';
import type { CommandLine } from '../core/terminal.ts';
import type { SessionServices } from '../sessions/services.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Lifecycle } from './lifecycle.ts';
import type { Outcome, Run } from './run.ts';
import type { Scheduler } from './scheduler.ts';

/** What tasks need of the cluster, which is built on them. */
interface RemoteRunner {
  requireConfigured(): void;
  run(run: Run<RemoteTask>): Promise<Outcome>;
}

export interface Services extends SessionServices {
  sessions: Sessions;
  lifecycle: Lifecycle;
  scheduler: Scheduler;
  /** By task id, for as long as they may have to be started. */
  commandLines: ObservedMap<CommandLine>;
  cluster: RemoteRunner;
}
