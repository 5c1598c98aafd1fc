import { openConfig } from '../agents/checked-config.ts';
import { forward } from '../cluster/caller/mirror-session.ts';
import { Cluster } from '../cluster/cluster.ts';
import type { Home } from '../config/home.ts';
import { ObservedMap } from '../core/observed-map.ts';
import type { CommandLine } from '../core/terminal.ts';
import type { DaemonServices } from '../operations/call.ts';
import { Ledger } from '../sessions/ledger.ts';
import type { SessionServices } from '../sessions/services.ts';
import { Sessions } from '../sessions/sessions.ts';
import { keepLogs } from '../store/logs.ts';
import type { Store } from '../store/store.ts';
import { endOwnedTasksWithOwner } from '../tasks/control/cancel.ts';
import { kindOf } from '../tasks/kinds.ts';
import { Lifecycle } from '../tasks/lifecycle.ts';
import { showNotices } from '../tasks/notices.ts';
import { Scheduler } from '../tasks/scheduler.ts';
import { postWebhooks } from '../tasks/webhooks/deliveries.ts';

export function wireServices(home: Home, store: Store, spawnFor: SessionServices['spawnFor']): DaemonServices {
  const config = openConfig(home);
  const base = { home, config, store, spawnFor, ledger: new Ledger(store, config) };
  const lifecycle = new Lifecycle(store);
  // Before the scheduler, which forgets a task's environment when it ends.
  showNotices(store, (id) => scheduler.environmentOf(id));
  const scheduler: Scheduler = new Scheduler({ ...base, lifecycle }, kindOf, (run) =>
    kindOf(run.task).run(run, services),
  );
  const sessions = new Sessions(base, (mirror, command) => forward(mirror, command, services));
  const cluster = new Cluster(() => services);
  const commandLines = new ObservedMap<CommandLine>();
  const services: DaemonServices = { ...base, lifecycle, scheduler, sessions, cluster, commandLines };
  keepLogs(store, home.logs);
  endOwnedTasksWithOwner(services);
  postWebhooks(services);
  return services;
}
