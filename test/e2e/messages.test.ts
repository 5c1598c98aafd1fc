import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { useLegate } from '../support/in-process.ts';
import { byGoal, pause } from '../support/plays.ts';

test('a message reaches the task that is at work, and never a later one in its slot', async () => {
  const steps = { Full: pause(), Near: pause(), Far: pause() };
  const script = byGoal(Object.fromEntries(Object.entries(steps).map(([goal, { step }]) => [goal, [step]])));
  const legate = await useLegate({ script });
  const pool = (action, args = {}) => legate.call('pool', { action, ...args });
  const countOf = async ({ task_id }) => (await pool('message_count', { name: task_id })).count;
  const start = async (prompt, cwd?) => {
    const { task_id } = await legate.call('task', { prompt, cwd, agent_type: 'explore' });
    await steps[prompt].reached;
    return legate.call('task_status', { task_id, wait_seconds: 0 });
  };
  expect(await pool('message_broadcast', { message: 'Stale.' })).toMatchObject({ count: 0 });
  expect(await legate.refusal('pool', { action: 'message_send', name: 'worker-1', message: 'Stale.' })).toContain(
    'no task now',
  );

  const [full, near, far] = [await start('Full'), await start('Near'), await start('Far', legate.scratch.home)];
  await legate.childOf(near.session_id).call('pool', { action: 'message_broadcast', message: 'Stale.' });
  expect([await countOf(full), await countOf(near), await countOf(far)]).toEqual([1, 0, 0]);
  expect((await pool('message_peek', { name: 'worker-1' })).messages).toMatchObject([
    { from: 'worker-2', task_id: near.task_id },
  ]);

  for (let sent = 1; sent < LIMITS.inboxMessages; sent++)
    await pool('message_send', { name: 'worker-1', message: 'Stale.' });
  const told = await pool('message_broadcast', { message: 'Stale.' });
  expect(told).toMatchObject({
    count: 2,
    notice: expect.stringContaining(`inbox is full: worker-1 (${full.task_id})`),
  });

  for (const { release } of Object.values(steps)) release();
  for (const { task_id } of [full, far]) await legate.wait(task_id);
  expect((await legate.wait(near.task_id)).report).toContain('Unread: 1 message');
  expect(await legate.refusal('pool', { action: 'message_send', name: near.task_id, message: 'Late.' })).toContain(
    'has ended',
  );
  await legate.runTask({});
  expect(legate.rig.requests.filter(({ whole }) => whole.includes('Stale.'))).toEqual([]);
});
