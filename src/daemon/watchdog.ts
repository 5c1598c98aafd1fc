import { createInterface } from 'node:readline';
import { locateHome } from '../config/home.ts';
import { endTrees, type ProcessTree } from '../system/process-tree.ts';
import type { Handover } from './handover.ts';
import { type RevivalPlan, revive } from './revival.ts';

export type WatchdogMessage =
  | { key: string }
  | { watch: ProcessTree }
  | { forget: ProcessTree }
  /** With no value, it has the same as the one before. */
  | { keep: string; value?: string }
  | { drop: string }
  /** Null while no work is unfinished. */
  | { plan: RevivalPlan | null };

const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'];

/** Its pipe closes however the daemon dies. It then ends the children, and brings the daemon back if work is left. */
export function runWatchdog(): void {
  const home = locateHome();
  const trees = new Map<string, ProcessTree>();
  const memory = new Map<string, string>();
  let [key, lastValue] = ['', ''];
  let plan: RevivalPlan | null = null;
  // A signal for everything at once must not end the watchdog before it has ended the children.
  for (const signal of STOP_SIGNALS) process.on(signal, () => {});
  createInterface({ input: process.stdin })
    .on('line', (line) => {
      const message = parse(line);
      if (!message) return;
      if ('key' in message) key = message.key;
      else if ('watch' in message) trees.set(message.watch.tag, message.watch);
      else if ('forget' in message) trees.delete(message.forget.tag);
      else if ('drop' in message) memory.delete(message.drop);
      else if ('plan' in message) plan = message.plan;
      else {
        lastValue = message.value ?? lastValue;
        memory.set(message.keep, lastValue);
      }
    })
    .on('close', async () => {
      if (plan) void revive(home, key, plan, byValue(memory));
      await endTrees([...trees.values()]);
      for (const signal of STOP_SIGNALS) process.removeAllListeners(signal);
    });
}

function byValue(memory: Map<string, string>): Handover['memory'] {
  const groups = new Map<string, string[]>();
  for (const [name, value] of memory) {
    const names = groups.get(value) ?? [];
    names.push(name);
    groups.set(value, names);
  }
  return [...groups];
}

/** A daemon that is killed can leave half a line. */
function parse(line: string): WatchdogMessage | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
