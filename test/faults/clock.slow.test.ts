import { once } from 'node:events';
import { expect, test } from 'vitest';
import { eventually, type Legate, useLegate, WAIT } from '../support/legate.ts';
import { byGoal, inOrder, pause } from '../support/plays.ts';
import { allow, delegate, runDaemon } from './support.ts';

const HOUR = 3_600_000;

async function fakeClock(legate: Legate) {
  const daemon = await runDaemon(legate, '--import', new URL('fake-clock.mjs', import.meta.url).href);
  return async (move: 'pass' | 'sleep' | 'set', ms: number) => {
    daemon.send({ move, ms });
    await once(daemon, 'message');
  };
}

test('an approval that is left for hours still waits, and the wait counts toward no limit', async () => {
  const legate = await useLegate({
    script: [{ run: 'touch by-session' }, { run: 'touch by-task' }],
  });
  const move = await fakeClock(legate);
  const session = await delegate(legate, { timeout_seconds: 600 });
  const task = await legate.runTask({ permission_mode: 'safe', reviewer: 'parent', timeout_seconds: 600 });
  await move('pass', 3 * HOUR);
  expect((await allow(legate, session)).status).toBe('idle');
  await allow(legate, task);
  expect(await legate.wait(task.task_id)).toMatchObject({
    status: 'completed',
    report: expect.not.stringMatching(/stall/),
  });
  expect([legate.exists('by-session'), legate.exists('by-task')]).toEqual([true, true]);
});

test('the same hours of work do end a turn', async () => {
  const legate = await useLegate({ script: [{ hang: true }] });
  const move = await fakeClock(legate);
  const { session_id } = await delegate(legate, { wait_seconds: 0 });
  await eventually(() => legate.rig.requests.length === 1);
  await move('pass', HOUR - 120_000);
  expect((await legate.call('cli_status', { session_id, wait_seconds: 0 })).status).toBe('running');
  await move('pass', 180_000);
  expect((await legate.call('cli_status', { session_id, ...WAIT })).error_kind).toBe('timed_out');
});

test('a night of sleep and a clock that is set either way end no turn, task or check', async () => {
  const [turn, round] = [pause(), pause()];
  const playTask = byGoal({ Think: [round.step] });
  const playSession = inOrder([turn.step]);
  const legate = await useLegate({
    script: (request) => (/# Goal/.test(request.whole) ? playTask : playSession)(request),
  });
  const move = await fakeClock(legate);
  const { session_id } = await delegate(legate, { wait_seconds: 0 });
  const thinking = await legate.call('task', { prompt: 'Think.', cwd: legate.scratch.home });
  const verify = 'touch checking; until test -f awake; do sleep 0.05; done';
  const checked = await legate.call('task', { prompt: 'Be checked.', verify, max_rounds: 1 });
  await Promise.all([turn.reached, round.reached, eventually(() => legate.exists('checking'))]);

  await move('sleep', 9 * HOUR);
  await move('set', 24 * HOUR);
  await move('set', -72 * HOUR);
  turn.release();
  round.release();
  legate.write({ awake: '' });

  expect(await legate.call('cli_status', { session_id, ...WAIT })).toMatchObject({ status: 'idle', result: 'done' });
  for (const { task_id } of [thinking, checked]) {
    expect(await legate.wait(task_id)).toMatchObject({
      status: 'completed',
      report: expect.not.stringMatching(/stall|\s-\d/),
    });
  }
});
