import { setImmediate as breathe } from 'node:timers/promises';

const BUSY_MS = 5;

/**
 * For loops of many small reads, which are several times faster when they block.
 * Await what the result gives in each turn, and the daemon's other work gets a turn every few milliseconds.
 */
export function pacer(): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    if (performance.now() - since < BUSY_MS) return undefined;
    return breathe().then(() => {
      since = performance.now();
    });
  };
}
