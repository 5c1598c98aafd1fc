import { expect, test } from 'vitest';
import { eventually, useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { BROKEN_SUM, byGoal, FIX_SUM, inOrder, pause, SUM_CHECK } from '../support/plays.ts';

test('green on the last round is success, and the worker was told its folder, goal, check and limits', async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    script: [{ say: 'Fixed.' }, ...FIX_SUM, { say: 'Really fixed.' }],
  });
  const task = await legate.runTask({ prompt: 'Make sum add.', verify: SUM_CHECK, max_rounds: 2 });

  expect(task).toMatchObject({
    status: 'completed',
    verified: true,
    rounds: 2,
    usage: { input_tokens: 400, output_tokens: 40, cost_usd: 0.04 },
  });
  expect(task.report).toMatch(
    /Verified: the check failed before and passes now.*Files changed: M sum\.js.*passed.*\$0\.04.*Really fixed\./s,
  );
  for (const told of [
    legate.cwd,
    'Make sum add.',
    SUM_CHECK,
    '2 rounds',
    'Decide small things',
    'already being done for you',
  ]) {
    expect(legate.rig.requests[0].whole).toContain(told);
  }
});

test("the child's word never counts as green, and with no check the report says that nothing stands behind it", async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    script: [{ run: 'touch a' }, { say: 'All tests pass.' }, { run: 'touch b' }, { say: 'All tests pass.' }],
  });
  const red = await legate.runTask({ verify: SUM_CHECK, max_rounds: 2 });
  expect(red).toMatchObject({ status: 'failed', verified: false, rounds: 2, error_kind: 'check_failed' });
  expect(red.report).toContain('sum(2, 3) must be 5');

  const unchecked = await legate.runTask({});
  expect(unchecked).toMatchObject({
    status: 'completed',
    verified: false,
    warnings: [expect.stringContaining('no success criterion')],
  });
  expect(unchecked.report).toContain("nothing but the child's word");
});

test('the same failure with the same tree twice in a row is no progress, and a retry passes advice on', async () => {
  const legate = await useLegate({ files: BROKEN_SUM, script: [{ say: 'Fixed.' }, { say: 'Fixed.' }, ...FIX_SUM] });
  const { task_id, ...stuck } = await legate.runTask({ verify: SUM_CHECK });
  expect(stuck).toMatchObject({ status: 'failed', error_kind: 'no_progress', rounds: 2 });

  await legate.call('task_control', { task_id, action: 'retry', message: 'Look at the minus sign.' });
  expect(await legate.wait(task_id)).toMatchObject({ status: 'completed', verified: true, rounds: 1 });
  expect(legate.rig.requests[2].whole).toContain('Look at the minus sign.');
});

test('a check that hangs is ended at its own time limit and is not green', async () => {
  const legate = await useLegate();
  const task = await legate.runTask({ verify: 'sleep 600 & wait', verify_timeout_seconds: 0.2, max_rounds: 1 });
  expect(task).toMatchObject({
    status: 'failed',
    verified: false,
    error: expect.stringContaining('timed out after 0.2 s'),
  });
  expect(legate.children()).toEqual([]);
});

test('criteria in words are judged from the diff, and a judge is no check', async () => {
  const legate = await useLegate({
    files: { 'README.md': '# Shop\n' },
    script: [{ say: 'Documented.' }, { write: 'USAGE.md', content: 'Run it.\n' }, { say: 'Documented now.' }],
    oneShots: [
      { answer: { met: false, reason: 'No usage page exists.' } },
      { answer: { met: true, reason: 'It is there.' } },
      { say: 'Looks fine!' },
      { say: 'Yes!' },
    ],
  });
  const task = await legate.runTask({ success_criteria: 'There is a usage page.' });
  expect(task).toMatchObject({
    status: 'completed',
    verified: false,
    rounds: 2,
    report: expect.stringContaining('a judge found the criteria met'),
  });
  expect(legate.rig.requests[1].fresh).toContain('No usage page exists.');
  expect(legate.rig.oneShotRequests[1].whole).toContain('+Run it.');

  expect(await legate.runTask({ success_criteria: 'Anything.' })).toMatchObject({
    status: 'failed',
    error: expect.stringContaining('no readable verdict'),
  });
});

test('the report points out a changed test, even when the check passes', async () => {
  const legate = await useLegate({ files: BROKEN_SUM, script: [{ write: 'test/sum.test.js', content: '' }] });
  expect((await legate.runTask({ verify: SUM_CHECK, allow_test_changes: true })).report).toContain(
    'test or check files changed: test/sum.test.js',
  );
});

test('a child that asks whether to go on or only reports progress is told to go on; a real question blocks the task', async () => {
  const legate = await useLegate({
    script: [
      { say: 'I found it. Shall I continue?' },
      { say: "Next I'll fix it." },
      { say: 'QUESTION: Euros or dollars?' },
      { question: 'Round up or down?', options: ['Up', 'Down'] },
      { say: 'Finished.' },
    ],
  });
  const { task_id, ...asked } = await legate.runTask({});
  expect(asked).toMatchObject({ status: 'blocked', question: 'Euros or dollars?', rounds: 0 });
  expect(await legate.refusal('task_control', { task_id, action: 'answer' })).toContain('needs message');

  await legate.call('task_control', { task_id, action: 'answer', message: 'Euros.' });
  expect((await legate.wait(task_id)).question).toContain('Round up or down?');
  await legate.call('task_control', { task_id, action: 'answer', message: 'Down.' });
  expect(await legate.wait(task_id)).toMatchObject({ status: 'completed', rounds: 1 });
  expect(legate.rig.requests.map(({ fresh }) => fresh).slice(1)).toEqual(
    ['Go on', 'Go on', 'Euros.', 'Down.'].map((text) => expect.stringContaining(text)),
  );
});

test('a silent child is flagged, nudged, then failed', async () => {
  const legate = await useLegate({ config: 'limits.stall_seconds = 4', script: () => ({ hang: true }) });
  const task = await legate.runTask({});
  expect(task).toMatchObject({
    status: 'failed',
    error_kind: 'stalled',
    report: expect.stringContaining('was nudged'),
  });
  expect(legate.rig.requests.at(-1).whole).toContain('silent for too long');
  expect(legate.children()).toEqual([]);
});

test('a rate limit pauses the task and spends no round or retry', async () => {
  const legate = await useLegate({
    config: 'limits.rate_limit_pause_seconds = 0.05',
    script: [{ status: 429 }, { status: 429 }, { run: 'touch ok' }],
  });
  expect(await legate.runTask({ verify: 'test -f ok', max_rounds: 1, max_retries: 0 })).toMatchObject({
    status: 'completed',
    verified: true,
    rounds: 1,
  });
});

test('a passing fault is retried, each attempt with its own log, and a lasting one is not', async () => {
  const legate = await useLegate({
    script: byGoal({
      Flaky: [{ status: 503 }, { say: 'Fine.' }],
      Down: Array(9).fill({ fault: 'crash' }),
      Refused: [{ status: 401 }],
    }),
  });
  const attempts = async (prompt) => {
    const { task_id, status, error_kind } = await legate.runTask({ prompt });
    return { status, error_kind, logs: legate.logsOf(task_id) };
  };
  expect(await attempts('Flaky')).toEqual({
    status: 'completed',
    logs: [expect.stringContaining('model server is overloaded or down'), expect.stringMatching(/Fine\..*exit:0\n$/s)],
  });
  expect(await attempts('Down')).toMatchObject({
    status: 'failed',
    error_kind: 'crashed',
    logs: { length: 3 },
  });
  expect(await attempts('Refused')).toMatchObject({
    status: 'failed',
    error_kind: 'auth_rejected',
    logs: { length: 1 },
  });
});

test('a task ends at its time limit and at its budget', async () => {
  const legate = await useLegate({
    script: byGoal({ Hang: [{ hang: true }], Spend: Array(50).fill({ run: 'true' }) }),
  });
  expect((await legate.runTask({ prompt: 'Hang', timeout_seconds: 0.5 })).status).toBe('timed_out');
  const spent = await legate.runTask({ prompt: 'Spend', max_budget_usd: 0.03 });
  expect(spent.status).toBe('budget_exceeded');
  expect(spent.usage.cost_usd).toBeLessThanOrEqual(0.04);
  expect(legate.children()).toEqual([]);
});

test("cancel ends the child's whole process tree", async () => {
  const legate = await useLegate({
    config: 'allow_bypass = true',
    script: [{ run: 'nohup sleep 600 >/dev/null 2>&1 & setsid sleep 600 & touch started; sleep 600' }],
  });
  const { task_id } = await legate.call('task', { prompt: 'Sleep.', permission_mode: 'bypass' });
  await eventually(() => legate.exists('started'));
  expect((await legate.call('task_control', { task_id, action: 'cancel' })).status).toBe('cancelled');
  expect(legate.children()).toEqual([]);
});

test('after kill -9 of the daemon a task goes on by itself, and a wait in flight carries over', async () => {
  const busy = pause();
  const legate = await useBuiltLegate({
    script: inOrder([{ run: 'echo ran >> log' }, busy.step, { run: 'touch ok' }]),
  });
  const { task_id } = await legate.call('task', { prompt: 'Work.', verify: 'test -f ok' });
  const waiting = legate.call('task_status', { task_id, ...WAIT });
  await busy.reached;
  await legate.killDaemon();
  expect(await waiting).toMatchObject({
    status: 'completed',
    verified: true,
    report: expect.stringContaining('A log, A ok'),
  });
  expect(legate.read('log')).toBe('ran\n');
});

test('an explore task reads and changes nothing', async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    script: [{ run: 'cat sum.js' }, { run: 'touch x' }, { write: 'y', content: '' }, { say: 'It subtracts.' }],
  });
  const task = await legate.runTask({ agent_type: 'explore', permission_mode: 'auto' });
  expect(task).toMatchObject({
    status: 'completed',
    report: expect.stringMatching(/Files changed: none.*It subtracts\./s),
  });
  expect(legate.rig.requests[1].fresh).toContain('a - b');
});

test('a read-only task whose answer changes is making progress, though its files do not', async () => {
  const legate = await useLegate({
    script: [{ say: 'One cause.' }, { say: 'Two causes.' }, { say: 'Three causes.' }],
    oneShots: [false, false, true].map((met) => ({ answer: { met, reason: 'Counted.' } })),
  });
  expect(await legate.runTask({ agent_type: 'explore', success_criteria: 'Names three causes.' })).toMatchObject({
    status: 'completed',
    rounds: 3,
  });
});

test.each([
  'QUESTION: Shall I continue? And which database is the live one?',
  'Which database is live? Shall I go on?',
])('a real question is not lost beside a request to go on: %s', async (say) => {
  const legate = await useLegate({ script: [{ say }] });
  expect(await legate.runTask({})).toMatchObject({ status: 'blocked', question: expect.stringContaining('database') });
});
