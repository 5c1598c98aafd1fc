import { createInterface } from 'node:readline';
import { endTrees, type ProcessTree } from '../system/process-tree.ts';

export type WatchdogOrder = { watch: ProcessTree } | { forget: ProcessTree };

/** Ends the daemon's children when its pipe closes, as it does however the daemon dies. */
export function runWatchdog(): void {
  const trees = new Map<string, ProcessTree>();
  // A signal for everything at once must not take the watchdog before it has done its job.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => {});
  createInterface({ input: process.stdin })
    .on('line', (line) => {
      const order = parse(line);
      if (!order) return;
      if ('watch' in order) trees.set(order.watch.tag, order.watch);
      else trees.delete(order.forget.tag);
    })
    .on('close', () => void endTrees([...trees.values()]));
}

/** A daemon that is killed can leave half a line. */
function parse(line: string): WatchdogOrder | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
