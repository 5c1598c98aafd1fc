import { expect, test } from 'vitest';
import { Client } from '../../src/client/client.ts';
import { locateHome } from '../../src/config/home.ts';
import { TASK_ACTIONS } from '../../src/core/task-summary.ts';
import { useLegate, WAIT } from '../support/legate.ts';
import { BEND_TEST, byGoal, TESTED_SUM } from '../support/plays.ts';
import { useServer } from '../support/serve.ts';

const files = { 'a.txt': 'a\n' };
const SYNC = { mode: 'sync', ...WAIT };

/** What each door says of the task. */
async function atEachDoor({ call, get, cli }, task_id: string) {
  const [tool, http, { stdout }] = await Promise.all([
    call('task_status', { task_id, wait_seconds: 0 }),
    get(`/api/tasks/${task_id}`),
    cli(['jobs', task_id, '--json']),
  ]);
  return { tool, http, command: JSON.parse(stdout) };
}

/** The doors offer these actions, and the daemon refuses every other one, but for those that change nothing. */
async function expectActions(legate, id: string, actions: string[], harmless: string[] = []) {
  const { tool, http, command } = await atEachDoor(legate, id);
  expect([tool.actions ?? [], http.actions, command.actions]).toEqual([actions, actions, actions]);
  for (const action of TASK_ACTIONS.filter((each) => ![...actions, ...harmless].includes(each))) {
    const body = action === 'answer' || action === 'reject' ? { message: 'No.' } : {};
    expect([action, (await legate.post(`/api/tasks/${id}/${action}`, body)).status]).toEqual([action, 409]);
  }
}

test('a flow whose work lies two levels down is offered merge, then undo', async () => {
  const legate = await useServer({
    files,
    script: byGoal({ One: [{ run: 'touch one' }], Two: [{ run: 'touch two' }] }),
  });
  const inner = { route: 'parallel', steps: [{ prompt: 'One' }, { prompt: 'Two' }] };
  const { task_id } = await legate.call('task_flow', { route: 'parallel', steps: [inner], ...SYNC });
  await expectActions(legate, task_id, ['merge', 'undo', 'discard']);
  const before = await legate.get(`/api/tasks/${task_id}`);
  expect(before).toMatchObject({ merged: false, isUnmerged: true, hasChanges: true });
  expect(before.substeps.map(({ name }) => name)).toEqual(['One', 'Two']);
  expect((await legate.cli(['wait', task_id])).stdout).toContain(`legate merge ${task_id}`);

  expect(await legate.call('task_control', { task_id, action: 'merge' })).toMatchObject({ merged: true });
  await expectActions(legate, task_id, ['undo'], ['merge', 'discard']);
  expect(['one', 'two'].map(legate.exists)).toEqual([true, true]);
  expect(await legate.call('task_control', { task_id, action: 'undo' })).not.toHaveProperty('actions');
  expect(['one', 'two'].map(legate.exists)).toEqual([false, false]);
});

test('every door gives one duration, which leaves out the wait for a review', async () => {
  const legate = await useServer({ files });
  const { task_id, duration_ms } = await legate.runTask({ review: true });
  await expectActions(legate, task_id, ['cancel', 'accept', 'reject']);
  expect(await legate.get(`/api/tasks/${task_id}`)).toMatchObject({ elapsedMs: duration_ms, durationMs: null });
  await legate.call('task_control', { task_id, action: 'accept' });

  const { tool, http, command } = await atEachDoor(legate, task_id);
  expect([tool.duration_ms, command.duration_ms, http.durationMs, http.elapsedMs]).toEqual(Array(4).fill(duration_ms));
  expect(duration_ms).toBeLessThan(Date.parse(http.completedAt) - Date.parse(http.startedAt));
});

test('a held flow is advised to be started, and its step is not, nor retried once the flow has ended', async () => {
  const legate = await useServer({ files });
  const steps = [{ prompt: 'One' }, { prompt: 'Two' }];
  const { id } = (await legate.post('/api/flows', { route: 'chain', steps, hold: true })).body;
  const step = (await legate.get(`/api/tasks/${id}`)).steps[1].id;
  await expectActions(legate, id, ['cancel', 'start']);
  expect((await legate.cli(['jobs', id])).stdout).toContain(`legate start ${id}`);
  await expectActions(legate, step, ['cancel']);
  const { stdout } = await legate.cli(['jobs', step]);
  expect(stdout).toContain(`legate wait ${id}`);
  expect(stdout).not.toContain('legate start');

  await legate.post(`/api/tasks/${id}/cancel`);
  await expectActions(legate, id, ['retry'], ['cancel', 'undo']);
  await expectActions(legate, step, [], ['cancel', 'undo']);
  expect((await legate.wait(step)).next).not.toContain('retry');
});

test('a weakened check is named as such at every door, and is no success for a script', async () => {
  const legate = await useServer({ files: TESTED_SUM, script: BEND_TEST });
  const { task_id } = await legate.runTask({ verify: 'node --test', reviewer: 'reject' });
  const { tool, http, command } = await atEachDoor(legate, task_id);
  expect([tool.status, tool.check_weakened, http.checkWeakened, command.check_weakened]).toEqual([
    'completed',
    true,
    true,
    true,
  ]);
  expect((await legate.cli(['jobs', task_id])).exitCode).toBe(1);
});

test('a client that asks for stored records, as earlier releases do, is told to restart and can go on', async () => {
  const legate = await useLegate();
  const { task_id } = await legate.runTask({});
  const client = new Client(locateHome(legate.home), { env: legate.env, cwd: legate.cwd });
  for (const [operation, input] of [
    ['task_record', { task_id }],
    ['task_records', {}],
    ['needs_user', {}],
  ]) {
    await expect(client.callUnchecked(operation, input)).rejects.toMatchObject({
      code: 'config',
      message: expect.stringContaining('Restart this client'),
    });
  }
  // What the released `legate jobs`, `report` and `logs` read.
  const row = { task_id, kind: 'agent', status: 'completed', agent: 'standin', duration_ms: expect.any(Number) };
  expect(await client.call('jobs', {})).toMatchObject({ tasks: [row], has_more: false, counts: { completed: 1 } });
  expect(await client.call('job', { task_id })).toMatchObject({ ...row, attempts: 1, steps: [], depends_on: [] });
  expect(await client.call('job_decisions', { task_id })).toEqual({ decisions: [] });
  expect(await client.call('log_source', { id: task_id })).toMatchObject({ subject: row, is_over: true });
});
