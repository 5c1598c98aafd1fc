import type { Adapter } from '../../src/agents/agent.ts';
import { harness } from './harness.ts';

/** A harness for a program that needs no model. */
export function harnessFor(adapter: Adapter, ...command: string[]) {
  return harness({ adapter, startRig: async () => ({ agent: 'mine', command, env: {}, close: async () => {} }) });
}
