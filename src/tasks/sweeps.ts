import { setImmediate as nextTurn } from 'node:timers/promises';
import { environmentOf } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { hasEnded } from '../core/task-status.ts';
import { cutoffFor, prune } from './expiry.ts';
import { Remover } from './removal.ts';
import type { Services } from './services.ts';

/** Expires what is due now, and again whenever work ends. There is no timer, so an idle daemon stays idle. */
export function keepExpiring(services: Services): void {
  let isSweeping = false;
  const sweepUnlessBusy = async () => {
    if (isSweeping) return;
    isSweeping = true;
    // What is due stays due, and "legate prune" shows the cause.
    await sweep(services).catch(() => {});
    isSweeping = false;
  };
  services.store.events.subscribe((event) => {
    if (event.type === 'task_state' ? hasEnded(event.status) : event.type === 'session_state' && !event.taskId) {
      void sweepUnlessBusy();
    }
  });
  void sweepUnlessBusy();
}

async function sweep(services: Services): Promise<void> {
  await nextTurn();
  // A config that cannot be read throws: it may ask for longer than the default.
  const { log_retention_days, record_retention_days } = services.config.current().limits;
  const env = environmentOf(process.env);
  await prune({ days: log_retention_days, env, minBytes: LIMITS.sweptObjectBytes }, services);
  if (record_retention_days === undefined) return;
  const remover = new Remover(env, services);
  await remover.removeOlderThan(cutoffFor(record_retention_days));
  await remover.finish(LIMITS.sweptObjectBytes);
}
