import { createInterface } from 'node:readline';
import { endTrees, type ProcessTree } from '../system/process-tree.ts';

export type WatchdogMessage = { watch: ProcessTree } | { forget: ProcessTree };

/** Ends the daemon's children when its pipe closes, as it does however the daemon dies. */
export function runWatchdog(): void {
  const trees = new Map<string, ProcessTree>();
  // A signal for everything at once must not end the watchdog before it has ended the children.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => {});
  createInterface({ input: process.stdin })
    .on('line', (line) => {
      const message = parse(line);
      if (!message) return;
      if ('watch' in message) trees.set(message.watch.tag, message.watch);
      else trees.delete(message.forget.tag);
    })
    .on('close', () => void endTrees([...trees.values()]));
}

/** A daemon that is killed can leave half a line. */
function parse(line: string): WatchdogMessage | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
