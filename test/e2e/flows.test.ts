import { expect, test } from 'vitest';
import { useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { byGoal, goalOf, pause } from '../support/plays.ts';

const files = { 'a.txt': 'a\n' };
const SYNC = { mode: 'sync', ...WAIT };
const steps = (...prompts) => prompts.map((prompt) => ({ prompt }));
const statuses = (flow) => flow.steps.map(({ status }) => status);

test('each step of a chain gets the previous result and works on its tree, also in a worktree', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({
      One: [{ run: 'echo 1 > log' }, { say: 'The key is 42.' }],
      Two: [{ run: 'echo 2 >> log' }, { say: 'Both.' }],
    }),
  });
  const flow = await legate.call('task_flow', {
    route: 'chain',
    worktree: true,
    steps: [{ prompt: 'One' }, { prompt: 'Two', verify: 'grep -q 1 log' }],
    ...SYNC,
  });
  expect(flow).toMatchObject({ status: 'completed', verified: true, rounds: 2, usage: { cost_usd: 0.04 } });
  expect(legate.rig.requests[2].whole).toContain('The key is 42.');
  expect(legate.exists('log')).toBe(false);

  await legate.call('task_control', { task_id: flow.task_id, action: 'merge' });
  expect(legate.read('log')).toBe('1\n2\n');
  await legate.call('task_control', { task_id: flow.task_id, action: 'undo' });
  expect(legate.exists('log')).toBe(false);
});

test('cancelling a chain lets the running step finish, skips the rest and keeps the results; a retry runs only the rest', async () => {
  const busy = pause({ say: 'Second result.' });
  const legate = await useLegate({ script: byGoal({ One: [{ say: 'First result.' }], Two: [busy.step] }) });
  const { task_id } = await legate.call('task_flow', { route: 'chain', steps: steps('One', 'Two', 'Three', 'Four') });
  await busy.reached;
  expect(statuses(await legate.call('task_control', { task_id, action: 'cancel' }))).toEqual([
    'completed',
    'running',
    'cancelled',
    'cancelled',
  ]);
  busy.release();
  expect(await legate.wait(task_id)).toMatchObject({
    status: 'cancelled',
    report: expect.stringMatching(/First result.*Second result/s),
  });

  await legate.call('task_control', { task_id, action: 'retry' });
  expect((await legate.wait(task_id)).status).toBe('completed');
  expect(legate.rig.requests.map(goalOf)).toEqual(['One', 'Two', 'Three', 'Four']);
});

test('a second cancel stops the running step', async () => {
  const busy = pause();
  const legate = await useLegate({ script: busy.step });
  const { task_id } = await legate.call('task_flow', { route: 'chain', steps: steps('One', 'Two') });
  await busy.reached;
  await legate.call('task_control', { task_id, action: 'cancel' });
  expect(await legate.call('task_control', { task_id, action: 'cancel' })).toMatchObject({
    status: 'cancelled',
    steps: [{ status: 'cancelled' }, { status: 'cancelled' }],
  });
  expect(legate.children()).toEqual([]);
});

test('a chain survives kill -9 of the daemon without running a finished step again', async () => {
  const busy = pause();
  const legate = await useBuiltLegate({ script: byGoal({ Two: [busy.step] }) });
  const { task_id } = await legate.call('task_flow', { route: 'chain', steps: steps('One', 'Two', 'Three') });
  await busy.reached;
  await legate.killDaemon();
  expect(statuses(await legate.wait(task_id))).toEqual(['completed', 'completed', 'completed']);
  expect(legate.rig.requests.map(goalOf)).toEqual(['One', 'Two', 'Two', 'Three']);
});

test('a failed step fails the rest of its chain, and the flow says which', async () => {
  const legate = await useLegate();
  const flow = await legate.call('task_flow', {
    route: 'chain',
    max_rounds: 1,
    steps: [{ name: 'build', prompt: 'One', verify: 'false' }, ...steps('Two')],
    ...SYNC,
  });
  expect(flow).toMatchObject({ status: 'failed', verified: false, error: expect.stringContaining('Step "build"') });
  expect((await legate.wait(flow.steps[1].task_id)).error).toContain('dependency "build"');
});

test('nested flows finish with one worker; parallel steps that write get worktrees, and each result is bounded', async () => {
  const legate = await useLegate({
    files,
    config: 'max_workers = 1',
    script: byGoal({
      Left: [{ run: 'touch left' }, { say: 'L'.repeat(50_000) }],
      First: [{ run: 'touch first' }],
      Second: [{ run: 'cp first second' }, { say: 'Chained.' }],
      Look: [{ say: 'Seen.' }],
    }),
  });
  const flow = await legate.call('task_flow', {
    route: 'parallel',
    steps: [
      ...steps('Left'),
      { route: 'chain', steps: steps('First', 'Second') },
      { prompt: 'Look', agent_type: 'explore' },
    ],
    ...SYNC,
  });
  expect(flow).toMatchObject({
    status: 'completed',
    report: expect.stringMatching(/LLL.*characters cut.*Chained\..*Seen\./s),
  });
  expect(flow.cut).toBeUndefined();
  expect(legate.scratch.git('worktree', 'list').split('\n')).toHaveLength(3);

  await legate.call('task_control', { task_id: flow.task_id, action: 'merge' });
  expect(legate.scratch.git('ls-files')).toBe('a.txt\nfirst\nleft\nsecond');
});

test("a flow shows its steps' approvals and questions, and takes their answers", async () => {
  const legate = await useLegate({
    script: byGoal({ One: [{ run: 'touch ../a' }], Two: [{ say: 'QUESTION: Red or blue?' }] }),
  });
  const { task_id, pending_approvals } = await legate.call('task_flow', {
    route: 'chain',
    reviewer: 'parent',
    steps: steps('One', 'Two'),
    ...SYNC,
  });
  const { task } = await legate.call('cli_approve', {
    approval_id: pending_approvals[0].approval_id,
    decision: 'allow_once',
    ...WAIT,
  });
  expect(task).toMatchObject({ task_id, status: 'blocked', question: 'Red or blue?' });
  await legate.call('task_control', { task_id, action: 'answer', message: 'Blue.' });
  expect((await legate.wait(task_id)).status).toBe('completed');
});

test("a flow's budget covers all its steps together", async () => {
  const legate = await useLegate({ script: byGoal({ Two: Array(50).fill({ run: 'true' }) }) });
  const flow = await legate.call('task_flow', {
    route: 'chain',
    max_budget_usd: 0.04,
    steps: steps('One', 'Two', 'Three'),
    ...SYNC,
  });
  expect([flow.status, ...statuses(flow)]).toEqual(['budget_exceeded', 'completed', 'budget_exceeded', 'cancelled']);
  expect(flow.usage.cost_usd).toBeLessThanOrEqual(0.05);
});

test('a race keeps the first step whose check passes and cancels the rest; with no winner it fails', async () => {
  const legate = await useLegate({ files, script: byGoal({ Slow: [{ hang: true }], Fast: [{ run: 'touch ok' }] }) });
  const race = { route: 'parallel', pick: 'first_verified', verify: 'test -f ok', max_rounds: 1, ...SYNC };
  const won = await legate.call('task_flow', { ...race, steps: steps('Slow', 'Fast') });
  expect([won.status, won.verified, ...statuses(won)]).toEqual(['completed', true, 'cancelled', 'completed']);
  expect(legate.children()).toEqual([]);

  expect(await legate.call('task_flow', { ...race, steps: steps('Liar', 'Liar too') })).toMatchObject({
    status: 'failed',
    verified: false,
    error: expect.stringContaining('No step passed'),
  });
  expect(await legate.refusal('task_flow', { ...race, verify: undefined, steps: steps('A', 'B') })).toContain(
    'needs a check',
  );
});

const plan = (route, ...prompts) => ({
  answer: {
    route,
    steps: prompts.map((prompt) => ({ name: prompt, prompt, read_only: false, agent: null, model: null })),
  },
});

test('a dry run gives the route only, and it can be submitted as it is', async () => {
  const legate = await useLegate({ oneShots: [plan('chain', 'Design', 'Build')] });
  const route = await legate.call('task_flow', {
    route: 'auto',
    prompt: 'Add search.',
    verify: 'true',
    hints: 'Design first.',
    routing_prompt: 'Split boldly.',
    dry_run: true,
  });
  expect(route).toEqual({
    route: 'chain',
    steps: [
      { name: 'Design', prompt: 'Design' },
      { name: 'Build', prompt: 'Build', verify: 'true' },
    ],
  });
  for (const text of ['Add search.', 'Design first.', 'Split boldly.'])
    expect(legate.rig.oneShotRequests[0].whole).toContain(text);
  expect((await legate.call('task_status')).tasks).toEqual([]);
  expect(await legate.call('task_flow', { ...route, ...SYNC })).toMatchObject({ status: 'completed', verified: true });
});

test('the router splits the work; an unreadable answer, or a route with one step or none, runs the prompt as one task', async () => {
  const legate = await useLegate({
    oneShots: [plan('parallel', 'Left', 'Right'), { say: 'Hmm.' }, plan('chain', 'Only'), plan('parallel')],
  });
  const routed = () => legate.call('task_flow', { route: 'auto', prompt: 'Whole goal', ...SYNC });
  expect(await routed()).toMatchObject({
    status: 'completed',
    route: 'parallel',
    steps: [{ name: 'Left' }, { name: 'Right' }],
  });
  for (let count = 0; count < 3; count++)
    expect(await routed()).toMatchObject({ status: 'completed', route: 'single', steps: { length: 1 } });
  expect(legate.rig.requests.map(goalOf).slice(2)).toEqual(['Whole goal', 'Whole goal', 'Whole goal']);
});

test('agent "auto" lets the router pick among the installed agents and their models, and no others', async () => {
  const step = (agent, model) => ({ name: 'n', prompt: 'p', read_only: true, agent, model });
  const legate = await useLegate({
    config: 'agents.standin.models = ["small", "large"]',
    oneShots: [{ answer: { route: 'parallel', steps: [step('standin', 'large'), step('codex', 'made-up')] } }],
  });
  const { steps: routed } = await legate.call('task_flow', {
    route: 'auto',
    prompt: 'Goal',
    agent: 'auto',
    dry_run: true,
  });
  expect(routed.map(({ agent, model }) => [agent, model])).toEqual([
    ['standin', 'large'],
    [undefined, undefined],
  ]);
  expect(legate.rig.oneShotRequests[0].whole).toMatch(/standin.*small.*large/s);
});
