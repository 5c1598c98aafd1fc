import type { SessionServices } from '../sessions/services.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Lifecycle } from './lifecycle.ts';
import type { Scheduler } from './scheduler.ts';

export interface Services extends SessionServices {
  sessions: Sessions;
  lifecycle: Lifecycle;
  scheduler: Scheduler;
}
