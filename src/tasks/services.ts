import type { Cluster } from '../cluster/cluster.ts';
import type { SessionServices } from '../sessions/services.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Order } from './command/draft.ts';
import type { Lifecycle } from './lifecycle.ts';
import type { Scheduler } from './scheduler.ts';

export interface Services extends SessionServices {
  sessions: Sessions;
  lifecycle: Lifecycle;
  scheduler: Scheduler;
  /** Commands as they were given, by task id, for as long as they may have to be started. */
  orders: Map<string, Order>;
  cluster: Cluster;
}
