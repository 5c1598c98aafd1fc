import type { Route } from '../route.ts';
import { controlRoutes } from './control.ts';
import { flowRoutes } from './flows.ts';
import { logRoutes } from './logs.ts';
import { metricsRoutes } from './metrics.ts';
import { poolRoutes } from './pool.ts';
import { removalRoutes } from './removal.ts';
import { scriptRoutes } from './scripts.ts';
import { sessionRoutes } from './sessions.ts';
import { statusRoutes } from './status.ts';
import { submitRoutes } from './submit.ts';
import { taskRoutes } from './tasks.ts';
import { terminalRoutes } from './terminal.ts';

export const ROUTES: Route[] = [
  ...statusRoutes,
  ...submitRoutes,
  ...flowRoutes,
  ...terminalRoutes,
  ...poolRoutes,
  ...taskRoutes,
  ...logRoutes,
  ...controlRoutes,
  ...removalRoutes,
  ...sessionRoutes,
  ...metricsRoutes,
  ...scriptRoutes,
];
