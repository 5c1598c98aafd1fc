import { expect } from 'vitest';
import { eventually } from '../support/legate.ts';
import { byGoal, inOrder, pause } from '../support/plays.ts';
import { test, useCluster } from './fixture.ts';

const HELD = { permission_mode: 'safe', reviewer: 'parent' };

test('a worker that is killed in mid-task picks it up again, and no other worker starts it', async () => {
  const { caller, addWorker, send } = await useCluster();
  const stuck = pause();
  const one = await addWorker('one', { script: inOrder([{ run: 'touch a.txt' }, stuck.step, { run: 'touch b.txt' }]) });
  const { task_id } = await send({ verify: 'test -e a.txt -a -e b.txt' });
  await stuck.reached;
  const two = await addWorker('two', { cluster: 'poll_seconds = 0.02' });
  await one.kill();
  await one.start();

  const view = await caller.wait(task_id);
  expect(view).toMatchObject({ status: 'completed', verified: true, machine: 'one' });
  expect(await one.tasks()).toMatchObject([{ usage: view.usage }]);
  expect(await two.tasks()).toEqual([]);
  const log = (await caller.cli(['logs', task_id])).stdout;
  expect(log.match(/allowed by policy: touch a\.txt/g)).toHaveLength(1);
});

test('a silent worker is shown as lost: its any tasks move and their late results are discarded, and a pinned one waits', async () => {
  const { caller, addWorker, machines, send, log } = await useCluster();
  const cluster = 'lost_seconds = 6';
  const [late, pinned, endless] = [pause({ run: 'touch late.txt' }), pause(), pause()];
  const script = byGoal({ Move: [late.step], Stay: [pinned.step], Hang: [endless.step] });
  const one = await addWorker('one', { cluster, slots: 3, script });
  const moving = await send({ prompt: 'Move.' });
  const hanging = await send({ prompt: 'Hang.' });
  const staying = await send({ prompt: 'Stay.', machine: 'one' });
  await Promise.all([late.reached, pinned.reached, endless.reached]);
  const successor = pause({ run: 'touch moved.txt' });
  const two = await addWorker('two', { cluster, script: byGoal({ Move: [successor.step] }) });

  one.signal('SIGSTOP');
  await successor.reached;
  expect(await machines()).toMatchObject([{ name: 'one', state: 'lost', free_slots: 0 }, { name: 'two' }]);
  expect(await caller.wait(hanging.task_id)).toMatchObject({ status: 'completed', machine: 'two' });
  await eventually(async () => (await log(staying.task_id)).includes('Machine one is lost. The task waits for it.'));

  late.release();
  pinned.release();
  const statuses = async () => Object.fromEntries((await one.tasks()).map(({ name, status }) => [name, status]));
  await eventually(async () => (await statuses())['Move.'] === 'completed');
  one.signal('SIGCONT');
  expect(await caller.wait(staying.task_id)).toMatchObject({ status: 'completed', machine: 'one' });
  await eventually(async () => (await statuses())['Hang.'] === 'cancelled');

  successor.release();
  const view = await caller.wait(moving.task_id);
  expect(view).toMatchObject({ status: 'completed', machine: 'two' });
  expect(view.report).toContain('Files changed: A moved.txt.');
  expect(await two.tasks()).toHaveLength(2);
});

test('while the database is down dispatch pauses and local work goes on, and afterwards nothing is lost', async () => {
  const { caller, postgres, addWorker, machines, send, run, log } = await useCluster();
  const doomed = pause();
  const script = byGoal({ Held: [{ run: 'touch held.txt' }], Doomed: [doomed.step] });
  const one = await addWorker('one', { script, cluster: 'lost_seconds = 12' });
  const held = await run({ prompt: 'Held.', ...HELD });
  const cancelled = await send({ prompt: 'Doomed.' });
  await doomed.reached;
  const two = await addWorker('two');

  await postgres.stop();
  let paused: { task_id: string };
  try {
    paused = await send({ prompt: 'Later.' });
    const [{ approval_id }] = held.pending_approvals;
    await caller.call('cli_approve', { approval_id, decision: 'allow_once', wait_seconds: 0 });
    expect(await caller.runTask({})).toMatchObject({ status: 'completed' });
    expect((await caller.call('pool')).cluster_error).toContain("The cluster's database cannot be used");
    await eventually(async () => (await log(paused.task_id)).includes('The task goes on when it is back.'));
    const view = await caller.call('task_control', { task_id: cancelled.task_id, action: 'cancel' });
    expect(view).toMatchObject({ status: 'cancelled', report: expect.stringContaining('has not confirmed the stop') });
    expect(view.report).toContain(`legate diff ${(await one.tasks()).find(({ name }) => name === 'Doomed.').task_id}`);
  } finally {
    await postgres.start();
  }

  const view = await caller.wait(held.task_id);
  expect(view).toMatchObject({ status: 'completed', machine: 'one', report: expect.stringContaining('A held.txt') });
  expect(await caller.wait(paused.task_id)).toMatchObject({ status: 'completed' });
  await eventually(async () =>
    (await one.tasks()).some(({ name, status }) => name === 'Doomed.' && status === 'cancelled'),
  );
  expect([...(await one.tasks()), ...(await two.tasks())]).toHaveLength(3);
  await eventually(async () => (await machines()).every(({ state }) => state === 'online'));
});

test("a task goes on while its caller's daemon is stopped or dead, and keeps its approval", async () => {
  const { caller, addWorker, run } = await useCluster();
  const last = pause({ say: 'Finished alone.' });
  const worker = await addWorker('one', { script: inOrder([{ run: 'touch a.txt' }, last.step]) });
  const held = await run(HELD);
  await caller.killDaemon();
  expect(await caller.wait(held.task_id)).toMatchObject({
    status: 'blocked',
    pending_approvals: held.pending_approvals,
  });

  const [{ approval_id }] = held.pending_approvals;
  await caller.call('cli_approve', { approval_id, decision: 'allow_once', wait_seconds: 0 });
  await last.reached;
  await caller.cli(['daemon', 'stop']);
  last.release();
  await eventually(() => worker.said.includes('ended as completed'));
  expect(await caller.daemonPid()).toBeNull();

  const view = await caller.wait(held.task_id);
  expect(view).toMatchObject({ status: 'completed', usage: { cost_usd: 0.02 } });
  expect(view.report).toMatch(/A a\.txt[\s\S]*Finished alone\./);
  expect(await worker.tasks()).toHaveLength(1);
});

test('a worker that is told to stop finishes its task, takes no other, and is shown as stopped', async () => {
  const { caller, addWorker, machines, send } = await useCluster();
  const busy = pause();
  const worker = await addWorker('one', { script: inOrder([busy.step]) });
  const first = await send({});
  await busy.reached;
  worker.signal('SIGTERM');
  await eventually(() => worker.said.includes('Finishing 1 task.'));
  const second = await send({ machine: 'one' });
  busy.release();
  expect(await caller.wait(first.task_id)).toMatchObject({ status: 'completed' });
  expect(await worker.ended()).toMatchObject({ exitCode: 0 });
  await eventually(async () => (await machines())[0].state === 'stopped');
  expect(await worker.tasks()).toHaveLength(1);

  await worker.start();
  expect(await caller.wait(second.task_id)).toMatchObject({ status: 'completed' });
});

test('one signal drains a worker, also while its heartbeat runs git', async () => {
  const { addWorker, machines } = await useCluster();
  const worker = await addWorker('one');
  worker.signal('SIGTERM');
  await worker.ended();
  await eventually(async () => (await machines())[0].state === 'stopped');
});
