import { expect, test } from 'vitest';
import { eventually, useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { BROKEN_SUM, byGoal, FIX_SUM, inOrder, pause, SUM_CHECK } from '../support/plays.ts';

const WEEK = 7 * 24 * 3600 - 60;
const WEEKLY_LIMIT = { status: 429, retryAfter: WEEK };
const NO_CREDIT = { refuse: 400, message: 'Credit balance is too low' };
const FULL = { refuse: 400, message: 'Prompt is too long' };

/** One script for each model. The agent `second` has the model `two`, and `standin` has `stand-in`. */
function byModel(scripts: Record<string, unknown[]>) {
  const plays = Object.fromEntries(Object.entries(scripts).map(([model, moves]) => [model, inOrder(moves)]));
  return (request) => plays[request.model](request);
}

function withSecond(legate, toml = '') {
  legate.configure(`${toml}
    agents.second = { protocol = "claude", model = "two", command = ${JSON.stringify(legate.rig.command)} }`);
}

test('a retry shows in the status and the log until the model answers', async () => {
  const [down, back] = [pause({ run: 'true' }), pause()];
  const legate = await useLegate({ script: inOrder([{ fault: 'retry' }, down.step, back.step]) });
  const { task_id } = await legate.call('task', { prompt: 'Work.' });
  const status = () => legate.call('task_status', { task_id, wait_seconds: 0 });
  const retrying = expect.stringContaining('HTTP 529');
  const { session_id } = await eventually(async () => (await status()).retrying && status());
  expect(await legate.call('cli_status', { session_id, wait_seconds: 0 })).toMatchObject({ retrying });
  down.release();
  await back.reached;
  expect((await status()).retrying).toBeUndefined();
  back.release();
  expect((await legate.wait(task_id)).status).toBe('completed');
  expect(legate.logsOf(task_id)).toEqual([retrying]);
});

test('an overload costs no retry, and fails the task only once it has lasted past the cap', async () => {
  const overload = { status: 529 };
  const legate = await useLegate({
    config: 'limits.outage_seconds = 0.15',
    script: byGoal({
      // Work between two outages starts the count again.
      Passing: [overload, overload, { run: 'touch a' }, overload, overload],
      Lasting: Array(9).fill(overload),
    }),
  });
  const passing = await legate.runTask({ prompt: 'Passing', max_retries: 0 });
  expect(passing).toMatchObject({ status: 'completed', rounds: 1 });
  expect(legate.logsOf(passing.task_id)).toHaveLength(5);
  expect(await legate.runTask({ prompt: 'Lasting' })).toMatchObject({
    status: 'failed',
    error_kind: 'model_unavailable',
    error: expect.stringMatching(/Given up after 2 pauses.*outage_seconds.*overloaded/),
  });
});

test('a usage limit shows its reason and time, wakes a waiting parent once, and is lifted by resume', async () => {
  const legate = await useLegate({ script: byGoal({ First: [WEEKLY_LIMIT, WEEKLY_LIMIT] }) });
  const paused = { until: expect.any(String), reason: expect.stringContaining('rate limit') };
  const first = await legate.runTask({ prompt: 'First' });
  expect(first).toMatchObject({ status: 'queued', paused, next: expect.stringContaining('"resume"') });
  expect(first.paused.is_new).toBe(true);
  expect(Date.parse(first.paused.until) - Date.now()).toBeGreaterThan((WEEK - 600) * 1000);

  await legate.call('pool', { action: 'resume' });
  expect((await legate.wait(first.task_id)).paused.is_new).toBe(true);

  const second = await legate.runTask({ prompt: 'Second' });
  expect(second).toMatchObject({ status: 'queued', paused });
  expect(second.estimated_wait_seconds).toBeGreaterThan(WEEK - 600);
  const flow = await legate.call('task_flow', { route: 'chain', steps: [{ prompt: 'Step' }], mode: 'sync', ...WAIT });
  expect(flow).toMatchObject({ status: 'running', paused });
  const pool = await legate.call('pool');
  expect(pool).toMatchObject({ paused_agents: ['standin'], pauses: [{ agent: 'standin', ...paused }] });
  expect(pool.estimated_wait_ms).toBeGreaterThan((WEEK - 600) * 1000);

  const waits = [first, second, flow].map(({ task_id }) => legate.wait(task_id));
  expect((await legate.runTask({ model: 'other' })).status).toBe('completed');
  expect((await legate.call('pool', { action: 'resume' })).paused_agents).toEqual([]);
  expect((await Promise.all(waits)).map(({ status }) => status)).toEqual(Array(3).fill('completed'));
});

test('a session that meets a usage limit is told when it ends', async () => {
  const legate = await useLegate({ script: [WEEKLY_LIMIT] });
  const { error } = await legate.call('cli_delegate', { prompt: 'Work.', ...WAIT });
  const [, time] = /over at (.*) UTC/.exec(error);
  expect(Date.parse(`${time}Z`) - Date.now()).toBeGreaterThan((WEEK - 600) * 1000);
});

test('at a limit the fallback takes over the files, the answers and the gate, and the report says who did what', async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    script: byModel({
      'stand-in': [{ say: 'QUESTION: Which note?' }, { write: 'note.md', content: 'Sums.\n' }, WEEKLY_LIMIT],
      two: [{ run: 'touch ../outside' }, ...FIX_SUM, { say: 'Fixed.' }],
    }),
  });
  withSecond(legate);
  const args = { prompt: 'Make sum add.', verify: SUM_CHECK, fallback: ['second'], reviewer: 'parent', effort: 'low' };
  const { task_id } = await legate.runTask(args);
  await legate.call('task_control', { task_id, action: 'answer', message: 'One on marzipan.' });
  const [held] = (await legate.wait(task_id)).pending_approvals;
  expect(held.command).toBe('touch ../outside');
  const { task } = await legate.call('cli_approve', { approval_id: held.approval_id, decision: 'reject', ...WAIT });

  expect(task).toMatchObject({ status: 'completed', verified: true, rounds: 1, usage: { cost_usd: 0.06 } });
  expect(task.report).toMatch(
    /standin had the task first and changed note\.md \(20 tokens out\).*rate limit.*\nsecond:two took over and changed sum\.js \(40 tokens out\)/,
  );
  const handedOver = legate.rig.requests.find(({ model }) => model === 'two');
  expect(handedOver.whole).toMatch(/Make sum add\..*# Hand-over.*marzipan.*edit: \S*note\.md/s);
  expect(handedOver.effort).toBe('low');
  expect(legate.exists('../outside')).toBe(false);

  const later = await legate.runTask({ fallback: ['second'] });
  expect(later).toMatchObject({ status: 'completed', report: expect.stringContaining('second:two took over') });
});

test('one budget covers all agents of a task, and a fallback that escapes the gate or the budget is not used', async () => {
  const spend = { run: 'true' };
  const legate = await useLegate({
    script: byModel({ 'stand-in': [spend, spend, NO_CREDIT], two: Array(20).fill(spend) }),
  });
  withSecond(
    legate,
    `fallback = ["ungated", "unpriced", "second"]
    agents.ungated = { protocol = "exec", command = ["true"] }
    agents.unpriced = { protocol = "codex", command = ["true"] }`,
  );
  const task = await legate.runTask({ max_budget_usd: 0.04 });
  expect(task.status).toBe('budget_exceeded');
  expect(task.usage.cost_usd).toBeLessThanOrEqual(0.05);
  expect(task.report).toMatch(/out of money.*ungated was passed over.*cannot be gated.*unpriced was passed over/s);

  const refusal = (args) => legate.refusal('task', { prompt: 'Work.', ...args });
  expect(await refusal({ fallback: ['ungated'] })).toContain('cannot be gated');
  expect(await refusal({ fallback: ['unpriced'], max_budget_usd: 1 })).toContain('cannot be enforced');
  expect(await refusal({ fallback: ['secnod'] })).toContain('Did you mean "second"');
  expect(await refusal({ fallback: ['second:--flag'] })).toContain('is not an agent');
});

test('an empty account fails at once with no fallback, and a long outage goes to the fallback', async () => {
  const legate = await useLegate({
    script: byModel({ 'stand-in': [NO_CREDIT, ...Array(9).fill({ status: 529 })], two: [] }),
  });
  withSecond(legate, 'fallback = ["second"]');
  const broke = await legate.runTask({ fallback: [] });
  expect(broke).toMatchObject({ error_kind: 'out_of_credit', error: expect.stringContaining('Add credit') });
  expect(legate.logsOf(broke.task_id)).toHaveLength(1);
  expect(await legate.runTask({})).toMatchObject({
    status: 'completed',
    report: expect.stringMatching(/overloaded.*second:two took over/s),
  });
  expect((await legate.call('pool')).paused_agents).toEqual([]);
});

test('a fallback that is refused or paused itself does not fail the task, which goes to whoever is back first', async () => {
  const legate = await useLegate({
    script: byModel({
      'stand-in': [{ run: 'touch a' }, { status: 429, retryAfter: 3600 }, { say: 'Back.' }],
      refused: [{ status: 401 }],
      two: [WEEKLY_LIMIT],
    }),
  });
  withSecond(legate);
  const { task_id, paused } = await legate.runTask({ fallback: ['standin:refused', 'second'] });
  expect(Date.parse(paused.until) - Date.now()).toBeLessThanOrEqual(3602_000);
  await legate.call('pool', { action: 'resume' });
  expect((await legate.wait(task_id)).status).toBe('completed');
  expect(legate.rig.requests.map(({ model }) => model).join(' ')).toBe('stand-in stand-in refused two stand-in');
});

test('a pause outlasts the daemon, a fallback put in the config takes what waits, and its shift outlasts the daemon too', async () => {
  const busy = pause();
  const legate = await useBuiltLegate({
    files: { a: '' },
    script: byModel({ 'stand-in': [WEEKLY_LIMIT], two: [{ run: 'touch b' }, busy.step, { run: 'touch c' }] }),
  });
  const { task_id } = await legate.call('task', { prompt: 'Work.' });
  const woken = await legate.cli(['wait', task_id, '--or-paused', '--json']);
  const paused = JSON.parse(woken.stdout).paused;
  expect(paused.reason).toContain('rate limit');
  await legate.killDaemon();
  expect(await legate.call('task_status', { task_id, wait_seconds: 0 })).toMatchObject({ status: 'queued', paused });
  withSecond(legate, 'fallback = ["second"]');
  expect((await legate.cli(['pool', 'status'])).stdout).toMatch(
    /standin: Paused until .* UTC \(in 6d23h\).*pool resume/s,
  );
  await busy.reached;
  await legate.killDaemon();
  expect(await legate.wait(task_id)).toMatchObject({
    status: 'completed',
    report: expect.stringContaining('second:two took over and changed b, c'),
  });
});

test('a full context goes on in a new conversation, unless the prompt alone does not fit', async () => {
  const legate = await useLegate({
    script: byGoal({ Long: [{ run: 'echo ballast > a' }, FULL, { say: 'Finished.' }], Huge: Array(9).fill(FULL) }),
  });
  const task = await legate.runTask({ prompt: 'Long', max_retries: 0 });
  expect(task).toMatchObject({ status: 'completed', report: expect.stringContaining("outgrew the model's context") });
  const { whole, fresh } = legate.rig.requests.at(-1);
  expect(fresh).toMatch(/# Goal\nLong.*# Hand-over.*context was full.*command: echo ballast > a/s);
  expect(whole.split('# Goal')).toHaveLength(2);

  expect(await legate.runTask({ prompt: 'Huge' })).toMatchObject({
    error_kind: 'context_full',
    error: expect.stringContaining('alone do not fit'),
  });
  expect(legate.rig.requests).toHaveLength(5);
});

test('a session with a full context goes on with a hand-over, and keeps its effort', async () => {
  const legate = await useLegate({
    config: 'agents.standin.effort = "high"',
    script: [{ say: 'It is in a.ts.' }, FULL, { say: 'Going on.' }],
  });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Find the marzipan.', ...WAIT });
  const respond = (message: string) => legate.call('cli_respond', { session_id, message, ...WAIT });
  expect(await respond(`Now this: ${'x'.repeat(100_000)}`)).toMatchObject({
    error_kind: 'context_full',
    next: expect.stringContaining('hand-over'),
  });
  expect((await respond('Carry on.')).result).toBe('Going on.');
  const { whole, fresh, effort } = legate.rig.requests.at(-1);
  expect(fresh).toMatch(/# Hand-over.*Find the marzipan.*It is in a\.ts.*Now this.*Carry on\.$/s);
  expect(whole).not.toContain('x'.repeat(2000));
  expect(effort).toBe('high');
});
