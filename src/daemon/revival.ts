import { setTimeout as sleep } from 'node:timers/promises';
import { startDaemon } from '../client/start-daemon.ts';
import { namedWatchdog, REVIVED_VARIABLE } from '../client/watchdog-file.ts';
import type { Home } from '../config/home.ts';
import { LIMITS } from '../core/limits.ts';
import { type Handover, offerHandover } from './handover.ts';

/** How a watchdog is to bring the daemon back. */
export interface RevivalPlan {
  revivals: number;
  backoffSeconds: number;
}

const OFFER_MS = 50;
/** A daemon that waits for the hand-over waits far longer than this, so a long pause need not be a busy one. */
const SLOW_OFFER_MS = 500;
const QUICK_OFFERS = 100;

export function pauseBeforeRevival({ revivals, backoffSeconds }: RevivalPlan): number {
  return Math.min(backoffSeconds * 2 ** revivals, LIMITS.revivalPauseSeconds);
}

/**
 * Starts daemons, after longer and longer pauses, and offers each the dead one's memory, also one that a client starts.
 * It is over when the file no longer names this process: a daemon has taken over, was stopped, or has lost its home.
 */
export async function revive(home: Home, key: string, plan: RevivalPlan, memory: Handover['memory']): Promise<void> {
  let { revivals } = plan;
  const nextStart = () => performance.now() + pauseBeforeRevival({ ...plan, revivals }) * 1000;
  let startAt = nextStart();
  let starting: Promise<unknown> | undefined;
  for (let offers = 0; namedWatchdog(home)?.pid === process.pid; offers++) {
    if (performance.now() >= startAt) {
      [startAt, offers] = [Number.POSITIVE_INFINITY, 0];
      revivals++;
      starting = startDaemon(home, { [REVIVED_VARIABLE]: '1' })
        .catch(() => {})
        .then(() => (startAt = nextStart()));
    }
    await offerHandover(home, key, () => ({ revivals, memory }));
    await sleep(offers < QUICK_OFFERS ? OFFER_MS : SLOW_OFFER_MS);
  }
  // Whoever waits for this process to end then finds the daemon, if there is one.
  await starting;
}
