import { test } from 'vitest';
import { requireSlowSet } from './slow-set.ts';

/** `test`, or a visible skip where a tool is missing. In CI nothing is skipped, so a missing tool fails. */
export function testWith(tool: string | undefined) {
  requireSlowSet('a tool that a machine may lack');
  return tool || process.env.CI ? test : test.skip;
}
