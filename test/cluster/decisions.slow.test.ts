import { expect } from 'vitest';
import { eventually } from '../support/legate.ts';
import { test, useCluster } from './fixture.ts';

test('where both machines decide an approval, the log has the decision that took effect', async () => {
  const { caller, addWorker, run, log } = await useCluster();
  const worker = await addWorker('one', { script: [{ run: 'touch made.txt' }] });
  const held = await run({ permission_mode: 'safe', reviewer: 'parent' });
  worker.signal('SIGSTOP');
  const decide = (legate, { pending_approvals: [{ approval_id }] }, decision) =>
    legate.call('cli_approve', { approval_id, decision, wait_seconds: 0 });
  await decide(worker, await worker.wait((await worker.tasks())[0].task_id), 'allow_once');
  await decide(caller, held, 'reject');
  worker.signal('SIGCONT');

  expect((await caller.wait(held.task_id)).report).toContain('A made.txt');
  expect(await log(held.task_id)).toMatch(/rejected by parent[\s\S]*allowed by parent/);
});

test('an answer that is given while its worker is off reaches the child after the restart', async () => {
  const { caller, database, addWorker, run } = await useCluster();
  const worker = await addWorker('one', { script: [{ say: 'QUESTION: Which width?' }] });
  const { task_id } = await run({ machine: 'one' });
  // So that the task is still in the worker's queue when the answer arrives.
  await worker.call('pool', { action: 'drain' });
  await worker.kill();
  await caller.call('task_control', { task_id, action: 'answer', message: 'Two columns.' });
  await worker.start();
  const obeyed = "SELECT 1 FROM legate.operation_outputs WHERE function_name = 'obey'";
  await eventually(async () => (await database.query(obeyed)).length > 0);
  await worker.call('pool', { action: 'resume' });

  expect(await caller.wait(task_id)).toMatchObject({ status: 'completed' });
  expect(worker.rig.requests.at(-1).fresh).toContain('Two columns.');
});

test('a read-only worker runs only checks that read', async () => {
  const { addWorker, run } = await useCluster();
  await addWorker('one', { cluster: 'max_permission_mode = "read_only"' });
  const check = (verify: string) => run({ agent_type: 'explore', verify });
  expect((await check('touch made.txt')).error).toContain('Its policy denies the verify command');
  expect(await check('grep old notes.txt')).toMatchObject({ verified: true });
});

test('an any task says so when every machine that could take it is away', async () => {
  const { caller, addWorker, send, log } = await useCluster();
  const worker = await addWorker('one', { cluster: 'lost_seconds = 6' });
  await worker.kill();
  const { task_id } = await send({});
  await eventually(async () => (await log(task_id)).includes('No machine that could run it is online'));
  await worker.start();
  expect(await caller.wait(task_id)).toMatchObject({ status: 'completed' });
});
