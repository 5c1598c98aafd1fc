import { expect, test } from 'vitest';
import { planWait } from '../../src/mcp/hosts.ts';

const secondsFor = (name, tool, input = {}) => planWait(tool, input, { name }, 'call').seconds;

test.each([
  ['claude-code', Number.POSITIVE_INFINITY, 4],
  ['codex-mcp-client', 300, 6],
  ['gemini-cli-mcp-client', 600, 4],
  ['opencode', 630, 4],
  ['copilot-cli', 630, 4],
])('%s waits less than it allows a call, and a 20-minute task costs it few calls', (name, allowed, calls) => {
  const seconds = secondsFor(name, 'task_status');
  expect(seconds).toBeLessThan(allowed);
  // One call starts it, some waits run out, and the last brings the report.
  expect(1 + Math.floor((20 * 60) / seconds) + 1).toBe(calls);
  for (const tool of ['cli_delegate', 'cli_status', 'cli_approve', 'cli_respond'])
    expect(secondsFor(name, tool)).toBe(seconds);
  expect(secondsFor(name, 'task')).toBeUndefined();
  expect(secondsFor(name, 'task_status', { wait_seconds: 3 })).toBe(3);
  expect(secondsFor(name, 'task_status', { wait_for: 'ready' })).toBeUndefined();
});

test('an unknown host waits 25 seconds', () => {
  for (const name of ['other', 'constructor', undefined]) expect(secondsFor(name, 'task_status')).toBe(25);
});
