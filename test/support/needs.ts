import { test } from 'vitest';

/** `test`, or a visible skip where a tool is missing. In CI nothing is skipped, so a missing tool fails. */
export function testWith(tool: string | undefined) {
  return tool || process.env.CI ? test : test.skip;
}
