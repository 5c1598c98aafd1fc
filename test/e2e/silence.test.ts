import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/in-process.ts';
import { inOrder, pause } from '../support/plays.ts';

const LONG = { timeout: 60_000 };

test('a silent child shows for how long, until it waits for someone or ends', async () => {
  const quiet = pause({ run: 'touch ../a' });
  const legate = await useLegate({ config: 'limits.silent_seconds = 0.2', script: inOrder([quiet.step]) });
  const { task_id } = await legate.call('task', { prompt: 'Go.', reviewer: 'parent' });
  await quiet.reached;
  const look = () => legate.call('task_status', { task_id, wait_seconds: 0 });
  await expect.poll(async () => (await look()).silent_seconds, LONG).toBeGreaterThanOrEqual(1);
  const { session_id } = await look();
  expect((await legate.call('cli_status', { session_id, wait_seconds: 0 })).silent_seconds).toBeGreaterThanOrEqual(1);
  quiet.release();
  const blocked = await legate.call('task_status', { task_id, ...WAIT });
  expect([blocked.status, blocked.silent_seconds]).toEqual(['blocked', undefined]);
});

test("a silent session's next says how to stop it", async () => {
  const legate = await useLegate({ config: 'limits.silent_seconds = 0.2', script: [{ hang: true }] });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Go.', wait_seconds: 0 });
  const next = async () => (await legate.call('cli_status', { session_id, wait_seconds: 0 })).next;
  await expect.poll(next, LONG).toMatch(/silent for \d.*"interrupt"/);
});
