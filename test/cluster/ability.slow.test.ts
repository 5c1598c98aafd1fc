import { expect } from 'vitest';
import { eventually } from '../support/legate.ts';
import { byGoal } from '../support/plays.ts';
import { startStandIn } from '../support/rigs/stand-in.ts';
import { test, useCluster } from './fixture.ts';

const loggedOut = async (options) => {
  const rig = await startStandIn(options);
  return { ...rig, command: ['env', 'STAND_IN_LOGGED_OUT=1', ...rig.command] };
};
const spare = async (options) => ({ ...(await startStandIn(options)), agent: 'spare', env: {} });

test('a job for an agent that is logged out takes no slot, says why it waits, and goes to a machine that can do it', async () => {
  const { caller, addWorker, machines, send, run, log } = await useCluster();
  const one = await addWorker('one', { slots: 1, agent: loggedOut, others: [{ agent: spare }] });
  expect(await machines()).toMatchObject([{ unable: ['standin is not logged in'], free_slots: 1 }]);
  const { task_id } = await send({});
  await eventually(() => one.said.includes('Not taking'));
  expect(await run({ agent: 'spare' })).toMatchObject({ status: 'completed', machine: 'one' });
  await eventually(async () => (await log(task_id)).includes('on one, standin is not logged in'));

  await addWorker('two');
  expect(await caller.wait(task_id)).toMatchObject({ status: 'completed', machine: 'two' });
  expect(await one.tasks()).toHaveLength(1);

  await send({ machine: 'one' });
  await eventually(() => one.said.split('Not taking').length === 3);
  one.signal('SIGTERM');
  expect((await one.ended()).exitCode).toBe(0);
});

test('a worker takes nothing while its agent is paused or its budget is used up, and goes on afterwards', async () => {
  const { caller, addWorker, machines, send, run } = await useCluster();
  const script = byGoal({ Limited: [{ status: 429, retryAfter: 3600 }], Count: [{ say: '[1, 2]' }] });
  const one = await addWorker('one', { script, cluster: 'lost_seconds = 12', config: 'pool_budget_usd = 0.015' });
  const unable = async () => (await machines())[0].unable?.join() ?? '';
  const own = await one.runTask({ prompt: 'Limited.' });
  await one.call('task_control', { task_id: own.task_id, action: 'cancel' });
  const pinned = await send({ prompt: 'Count.', machine: 'one', agent: 'auto', output_schema: { type: 'array' } });
  await eventually(async () => one.said.includes('Not taking') && (await unable()).includes('standin is paused until'));
  expect(await one.tasks()).toHaveLength(1);
  await one.call('pool', { action: 'resume' });
  expect(await caller.wait(pinned.task_id)).toMatchObject({ status: 'completed', machine: 'one', output: [1, 2] });

  expect((await run({})).status).toBe('budget_exceeded');
  const held = await send({});
  await eventually(async () => (await unable()).includes('budget is used up'));
  expect(await machines()).toMatchObject([{ free_slots: 0 }]);
  expect(await one.tasks()).toHaveLength(3);
  await one.call('pool', { action: 'reset_budget' });
  expect(await caller.wait(held.task_id)).toMatchObject({ status: 'completed', machine: 'one' });
});
