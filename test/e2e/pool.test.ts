import { expect, test } from 'vitest';
import { eventually, useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { byGoal, goalOf, pause } from '../support/plays.ts';

const reading = { agent_type: 'explore' };

/** Each check notes when it starts and when it ends. */
const OVERLAP_CHECK = 'echo + >> ../overlap; sleep 0.2; echo - >> ../overlap';

function mostAtOnce(marks: string) {
  let now = 0;
  return Math.max(
    ...marks
      .trim()
      .split('\n')
      .map((mark) => (now += mark === '+' ? 1 : -1)),
  );
}

test('two MCP servers submit ten tasks each at once: all finish, and never more than max_workers run', async () => {
  const legate = await useLegate({ config: 'max_workers = 3' });
  const hosts = [legate.host, await legate.connect()];
  const submitted = await Promise.all(
    hosts.flatMap((host) =>
      Array.from({ length: 10 }, () => host.call('task', { prompt: 'Work.', verify: OVERLAP_CHECK, ...reading })),
    ),
  );
  const task_ids = submitted.map(({ task_id }) => task_id);
  const running = [];
  for (let tasks = submitted; tasks.some(({ status }) => status !== 'completed'); ) {
    ({ tasks } = await legate.call('task_status', { task_ids, wait_seconds: 0.3 }));
    expect(tasks).toHaveLength(20);
    expect(tasks.filter(({ error }) => error)).toEqual([]);
    running.push(tasks.filter(({ status }) => status === 'running').length);
  }
  expect(Math.max(...running)).toBe(3);
  expect(mostAtOnce(legate.read('../overlap'))).toBeLessThanOrEqual(3);
});

test('tasks that write in the same checkout run one at a time', async () => {
  const legate = await useLegate({ files: { 'sub/a': '' } });
  const verify = OVERLAP_CHECK.replaceAll('..', legate.scratch.root);
  await Promise.all(['.', 'sub', '.'].map((cwd) => legate.runTask({ cwd, verify, check_first: false })));
  expect(legate.read('../overlap')).toBe('+\n-\n'.repeat(3));
});

test('a drained pool starts nothing; on resume, tasks run by priority and after their dependencies', async () => {
  const legate = await useLegate({ config: 'max_workers = 1' });
  await legate.runTask({ prompt: 'earlier' });
  await legate.call('pool', { action: 'drain' });
  const add = (prompt, args) => legate.call('task', { prompt, ...args });
  const low = await add('low', { priority: 'low' });
  const tasks = [
    low,
    await add('normal', {}),
    await add('after low', { priority: 'urgent', depends_on: [low.task_id] }),
    await add('urgent', { priority: 'Urgent' }),
  ];
  expect(await legate.call('task_status', { task_id: low.task_id, wait_seconds: 0 })).toMatchObject({
    status: 'queued',
    queue_position: 3,
    estimated_wait_seconds: expect.any(Number),
  });

  await legate.call('pool', { action: 'resume' });
  await legate.call('task_status', { task_ids: tasks.map(({ task_id }) => task_id), ...WAIT });
  expect(legate.rig.requests.map(goalOf)).toEqual(['earlier', 'urgent', 'normal', 'low', 'after low']);
});

test('waiting on several ids returns on the first that needs the caller, and with "any" on the first to end', async () => {
  const legate = await useLegate({
    script: byGoal({ Slow: [{ hang: true }], Asks: [{ say: 'QUESTION: This or that?' }] }),
  });
  const task_ids = [];
  for (const prompt of ['Slow', 'Asks']) task_ids.push((await legate.call('task', { prompt, ...reading })).task_id);
  const { tasks, next } = await legate.call('task_status', { task_ids, ...WAIT });
  expect(tasks).toMatchObject([{ status: 'running' }, { status: 'blocked', question: 'This or that?' }]);
  expect(next).toContain(task_ids[1]);

  await legate.call('task_control', { task_id: task_ids[1], action: 'answer', message: 'This.' });
  expect((await legate.call('task_status', { task_ids, until: 'any', ...WAIT })).tasks).toMatchObject([
    { status: 'running' },
    { status: 'completed', report: expect.any(String) },
  ]);
});

test("a rate limit on one agent holds only that agent's tasks", async () => {
  const legate = await useLegate({ script: byGoal({ First: [{ status: 429 }] }) });
  legate.configure(`max_workers = 1
    limits.rate_limit_pause_seconds = 600
    agents.second = { protocol = "claude", command = ${JSON.stringify(legate.rig.command)} }`);
  const limited = await legate.call('task', { prompt: 'First.' });
  const held = await legate.call('task', { prompt: 'Second.' });
  expect((await legate.runTask({ agent: 'second' })).status).toBe('completed');
  const { tasks } = await legate.call('task_status', { task_ids: [limited.task_id, held.task_id], wait_seconds: 0 });
  expect(tasks).toMatchObject([{ status: 'queued', error_kind: 'rate_limit' }, { status: 'queued' }]);
  expect((await legate.call('pool')).paused_agents).toEqual(['standin']);
});

test('scaling down takes idle slots first and kills no work', async () => {
  const [one, two] = [pause(), pause()];
  const legate = await useLegate({ files: { a: '' }, script: byGoal({ One: [one.step], Two: [two.step] }) });
  const tasks = [
    await legate.call('task', { prompt: 'One', worktree: true }),
    await legate.call('task', { prompt: 'Two', ...reading }),
  ];
  await Promise.all([one.reached, two.reached]);
  expect((await legate.call('pool', { action: 'workers', role: 'explore' })).workers).toMatchObject([
    { name: 'worker-2', task_id: tasks[1].task_id },
  ]);
  expect((await legate.call('pool', { action: 'workers', state: 'idle' })).workers).toHaveLength(2);
  expect((await legate.call('pool', { action: 'scale', size: 1 })).workers).toMatchObject([
    { state: 'busy', branch: `legate/${tasks[0].task_id}` },
    { state: 'retiring' },
  ]);

  one.release();
  two.release();
  for (const { task_id } of tasks) expect((await legate.wait(task_id)).status).toBe('completed');
  expect((await legate.call('pool')).workers).toMatchObject([{ name: 'worker-1', state: 'idle', tasks_done: 1 }]);
});

test("the pool's budget ends running and queued tasks until it is reset", async () => {
  const legate = await useLegate({
    config: 'pool_budget_usd = 0.03',
    script: byGoal({ Spend: Array(50).fill({ run: 'true' }) }),
  });
  expect((await legate.runTask({ prompt: 'Spend' })).status).toBe('budget_exceeded');
  expect(await legate.runTask({})).toMatchObject({
    status: 'budget_exceeded',
    rounds: 0,
    error: expect.stringContaining('reset_budget'),
  });
  await legate.call('pool', { action: 'reset_budget' });
  expect((await legate.runTask({})).status).toBe('completed');
});

test('shared context reaches each task at its start, and a message reaches a worker at its next turn', async () => {
  const busy = pause({ say: 'Not yet.' });
  const legate = await useBuiltLegate({
    script: byGoal({
      Listen: [busy.step, { run: 'touch ok' }],
      Tell: [{ run: 'legate message send worker-1 "The port is 8080"' }, { run: 'legate message send parent hello' }],
    }),
  });
  const pool = (action, args = {}) => legate.call('pool', { action, ...args });
  await pool('context_set', { key: 'style', value: 'Tabs only.' });
  await pool('context_set', { key: 'old', value: 'Forget me.' });
  await pool('context_delete', { key: 'old' });
  expect([(await pool('context_get', { key: 'style' })).value, (await pool('context_list')).context]).toEqual([
    'Tabs only.',
    { style: 'Tabs only.' },
  ]);

  const { task_id } = await legate.call('task', { prompt: 'Listen', verify: 'test -f ok' });
  await busy.reached;
  expect(legate.rig.requests[0].whole).toContain('style: Tabs only.');
  await legate.runTask({ prompt: 'Tell', cwd: legate.scratch.home });
  expect((await pool('message_count', { name: 'worker-1' })).count).toBe(1);
  busy.release();
  await legate.wait(task_id);
  expect(legate.rig.requests.some(({ fresh }) => fresh.includes('From worker-2: "The port is 8080"'))).toBe(true);

  expect((await pool('message_peek')).messages).toMatchObject([{ from: 'worker-2', text: 'hello' }]);
  expect((await pool('message_read')).messages).toHaveLength(1);
  expect((await pool('message_count')).count).toBe(0);
  expect((await pool('message_broadcast', { message: 'Lunch.' })).count).toBe(0);
});

test('search covers prompts and results in any letter case, takes any text, and pages', async () => {
  const legate = await useLegate({ script: byGoal({ Fix: [{ say: 'The ÉCLAIR was stale.' }] }) });
  await legate.runTask({ prompt: 'Fix "quoted" 100% of c++ OR NOT*', name: 'first', tags: ['Bugs'] });
  await legate.runTask({ prompt: 'Write docs', name: 'second', verify: 'false', max_rounds: 1 });
  const names = async (args) => (await legate.call('task_status', args)).tasks.map(({ name }) => name);
  for (const query of ['éclair', '"QUOTED"', '100%', 'c++ fix', 'OR NOT*', '%'])
    expect(await names({ query })).toEqual(['first']);
  for (const query of ['(', 'NEAR(a b)', '\\', "'; DROP TABLE tasks; --"]) expect(await names({ query })).toEqual([]);
  expect([await names({ tag: 'bugs' }), await names({ status: 'failed' }), await names({ query: '' })]).toEqual([
    ['first'],
    ['second'],
    ['second', 'first'],
  ]);
  const { cursor } = await legate.call('task_status', { limit: 1 });
  expect(await names({ cursor })).toEqual(['first']);
});

test('cancel works on a queued and on a blocked task', async () => {
  const legate = await useLegate({ config: 'max_workers = 1', script: [{ run: 'touch ../a' }] });
  const blocked = await legate.runTask({ reviewer: 'parent' });
  const queued = await legate.call('task', { prompt: 'Later.' });
  for (const { task_id } of [queued, blocked])
    expect((await legate.call('task_control', { task_id, action: 'cancel' })).status).toBe('cancelled');
  expect(
    await legate.refusal('cli_approve', {
      approval_id: blocked.pending_approvals[0].approval_id,
      decision: 'allow_once',
    }),
  ).toContain('expired');
  await eventually(() => legate.children().length === 0);
  expect(legate.rig.requests).toHaveLength(1);
});
