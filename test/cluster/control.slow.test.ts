import { expect } from 'vitest';
import { eventually, WAIT } from '../support/legate.ts';
import { byGoal, goalOf, inOrder, pause } from '../support/plays.ts';
import { test, useCluster } from './fixture.ts';

test('a fan-out spreads over both workers, each within its slots, and merges as one', async () => {
  const { caller, addWorker, machines } = await useCluster({ config: 'max_workers = 1' });
  const gate = pause();
  let started = 0;
  const script = async (request) => {
    if (request.toolResults.length > 0) return { say: 'Written.' };
    started++;
    await gate.step();
    return { run: `touch ${/^\w+/.exec(goalOf(request))}.txt` };
  };
  const [one, two] = await Promise.all([
    addWorker('one', { script, slots: 1 }),
    addWorker('two', { script, slots: 2 }),
  ]);
  const names = ['a', 'b', 'c', 'd', 'e'];
  const steps = names.map((prompt) => ({ prompt }));
  const flow = await caller.call('task_flow', { route: 'parallel', machine: 'any', project: 'shop', steps });

  await eventually(async () => started === 3 && (await machines()).every(({ free_slots }) => free_slots === 0));
  expect([(await one.tasks()).length, (await two.tasks()).length]).toEqual([1, 2]);
  for (const command of [['jobs'], ['pool', 'status']])
    expect((await caller.cli(command)).stdout).toMatch(/one +online +0 of 1[\s\S]*two +online +0 of 2/);
  gate.release();

  expect(await caller.wait(flow.task_id)).toMatchObject({ status: 'completed', usage: { cost_usd: 0.1 } });
  expect(started).toBe(5);
  await caller.call('task_control', { task_id: flow.task_id, action: 'merge' });
  expect(names.filter((name) => caller.exists(`${name}.txt`))).toEqual(names);
  expect(caller.rig.requests).toEqual([]);
});

test('a chain hands its files and results from machine to machine, and leaves uncommitted files at home', async () => {
  const { caller, addWorker } = await useCluster();
  const [, two] = await Promise.all([
    addWorker('one', { script: [{ run: 'cp notes.txt first.txt' }, { say: 'The word is plum.' }] }),
    addWorker('two', { script: [{ run: 'cp first.txt second.txt' }] }),
  ]);
  caller.write({ 'private.txt': 'mine\n' });
  await caller.call('pool', { action: 'context_set', key: 'style', value: 'terse' });
  const steps = [
    { prompt: 'First.', machine: 'one' },
    { prompt: 'Second.', machine: 'two', verify: 'test -s second.txt && test ! -e private.txt' },
  ];
  const flow = await caller.call('task_flow', { route: 'chain', project: 'shop', steps, ...WAIT });
  expect(flow).toMatchObject({ status: 'completed', verified: true });
  expect(two.rig.requests[0].whole).toMatch(/The word is plum[\s\S]*style: terse/);
  await caller.call('task_control', { task_id: flow.task_id, action: 'merge' });
  expect(caller.read('second.txt')).toBe('old\n');
});

test('questions, cancel, retry, review and budgets work as they do at home', async () => {
  const { caller, addWorker, send, run } = await useCluster();
  const stuck = pause();
  const script = byGoal({
    Ask: [{ question: 'Tabs or spaces?', options: ['tabs', 'spaces'] }, { say: 'QUESTION: Which width?' }],
    Stop: [{ run: 'touch half.txt' }, stuck.step, { run: 'cp half.txt whole.txt' }],
    Review: [{ run: 'touch draft.txt' }, { say: 'Drafted.' }, { run: 'mv draft.txt final.txt' }],
    Spend: Array(50).fill({ run: 'ls' }),
  });
  const worker = await addWorker('one', { script });
  const control = async (view, action, message?) => {
    const { status } = await caller.call('task_control', { task_id: view.task_id, action, message });
    expect(status).not.toBe('blocked');
    return caller.wait(view.task_id);
  };

  let view = await run({ prompt: 'Ask.' });
  expect(view).toMatchObject({ status: 'blocked', question: expect.stringContaining('Tabs or spaces?') });
  view = await control(view, 'answer', 'spaces');
  expect(view).toMatchObject({ status: 'blocked', question: 'Which width?' });
  expect(await control(view, 'answer', 'Two columns.')).toMatchObject({ status: 'completed' });
  expect(worker.rig.requests.at(-1).fresh).toContain('Two columns.');

  view = await send({ prompt: 'Stop.' });
  await stuck.reached;
  await eventually(async () => (await caller.call('task_status', { task_id: view.task_id, wait_seconds: 0 })).machine);
  view = await control(view, 'cancel');
  expect(view).toMatchObject({ status: 'cancelled', report: expect.stringContaining('A half.txt') });
  expect(worker.children()).toEqual([]);
  view = await control(view, 'retry', 'Finish it.');
  expect(view).toMatchObject({ status: 'completed', report: expect.stringContaining('A half.txt, A whole.txt') });
  expect(worker.rig.requests.at(-1).whole).toContain('Finish it.');

  view = await run({ prompt: 'Review.', review: true });
  expect(view).toMatchObject({ status: 'pending_review', diff: expect.stringContaining('draft.txt') });
  view = await control(view, 'reject', 'Name it final.');
  expect(view.report).toContain('Files changed: A final.txt.');
  expect(await control(view, 'accept')).toMatchObject({ status: 'completed' });

  view = await run({ prompt: 'Spend.', max_budget_usd: 0.03 });
  expect(view.status).toBe('budget_exceeded');
  expect(view.error).toContain(view.task_id);
  expect(view.usage.cost_usd).toBeLessThan(0.06);
  const spent = async (legate) => (await legate.call('pool')).spent_usd;
  expect(await spent(caller)).toBeCloseTo(await spent(worker));
  expect((await caller.cli(['metrics', '--json'])).stdout).toContain('standin');
});

test('a protected file that an attempt changed is put back on its machine, so the retry starts without the change', async () => {
  const { caller, addWorker, run, approve } = await useCluster();
  await addWorker('one', { script: [{ run: 'sh edit.sh' }] });
  caller.scratch.commit({ 'edit.sh': 'echo new > notes.txt' });
  const held = await run({ protect: ['notes.txt'], permission_mode: 'safe', reviewer: 'parent', max_rounds: 1 });
  await approve(held);
  const view = await caller.wait(held.task_id);
  expect(view.error).toContain('protected files were changed');
  await caller.call('task_control', { task_id: view.task_id, action: 'retry' });
  expect(await caller.wait(view.task_id)).toMatchObject({
    status: 'completed',
    report: expect.stringContaining('Files changed: none'),
  });
});

test('waiting jobs are taken by priority, and one that is cancelled first never starts', async () => {
  const { caller, database, addWorker, send } = await useCluster();
  const first = pause();
  const worker = await addWorker('one', { slots: 1, script: inOrder([first.step]) });
  await send({ prompt: 'first' });
  await first.reached;
  const waiting = [];
  for (const priority of ['low', 'normal', 'high', 'urgent']) waiting.push(await send({ prompt: priority, priority }));
  const queued = async () =>
    (await database.query("SELECT 1 FROM legate.workflow_status WHERE status = 'ENQUEUED'")).length;
  await eventually(async () => (await queued()) === 4);
  await caller.call('task_control', { task_id: waiting[2].task_id, action: 'cancel' });
  await eventually(async () => (await queued()) === 3);
  first.release();
  await caller.call('task_status', { task_ids: waiting.map(({ task_id }) => task_id), ...WAIT });
  expect(worker.rig.requests.map((request) => /^[a-z]+/.exec(goalOf(request))[0])).toEqual([
    'first',
    'urgent',
    'normal',
    'low',
  ]);
});

test('a draining caller sends nothing, and cli_stop on the session stops the task on its machine', async () => {
  const { caller, addWorker, send } = await useCluster();
  const worker = await addWorker('one', { script: [{ run: 'touch never.txt' }] });
  await caller.call('pool', { action: 'drain' });
  const { task_id } = await send({ permission_mode: 'safe', reviewer: 'parent' });
  expect(await caller.call('task_status', { task_id, wait_seconds: 0 })).toMatchObject({ status: 'queued' });
  await caller.call('pool', { action: 'resume' });

  const { session_id, pending_approvals } = await caller.wait(task_id);
  await caller.call('cli_stop', { session_id });
  await eventually(async () => (await caller.wait(task_id)).status === 'cancelled');
  expect(await worker.tasks()).toMatchObject([{ status: 'cancelled' }]);
  const late = { approval_id: pending_approvals[0].approval_id, decision: 'allow_once' };
  expect(await caller.refusal('cli_approve', late)).toContain('expired');
});
