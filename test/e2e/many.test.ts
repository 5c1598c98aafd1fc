import { expect, test } from 'vitest';
import { useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { byGoal, pause } from '../support/plays.ts';

const reading = { agent_type: 'explore' };

test('cancel, retry and discard take many tasks, and say what they did to each', async () => {
  const busy = pause();
  const legate = await useLegate({
    files: { a: '' },
    config: 'max_workers = 1',
    script: byGoal({ Busy: [busy.step] }),
  });
  const done = await legate.runTask({ tags: ['night'], worktree: true });
  const start = (args) => legate.call('task', { prompt: 'Go.', tags: ['night'], ...args });
  const first = await start({ prompt: 'Busy.' });
  await busy.reached;
  const [needy, waiting] = [await start({ depends_on: [first.task_id] }), await start({})];
  const task_ids = [first, needy, waiting].map(({ task_id }) => task_id);
  const control = (action, args) => legate.call('task_control', { action, ...args });

  const { results } = await control('cancel', { tag: 'NIGHT' });
  expect(results).toMatchObject(task_ids.map((task_id) => ({ task_id, status: 'cancelled', done: true })));
  expect(legate.rig.requests).toHaveLength(2);

  const retried = await control('retry', {
    task_ids: [...task_ids.toReversed(), done.task_id, 't_none'],
    message: 'Calmly.',
  });
  expect(retried.notice).toBe('Queued again: 3 tasks. Refused: 2.');
  expect(
    retried.results
      .slice(0, 2)
      .map(({ notice }) => notice)
      .join(),
  ).toMatch(/is completed.*no task "t_none"/);
  const { tasks } = await legate.call('task_status', { task_ids, ...WAIT });
  expect(tasks.map(({ status }) => status)).toEqual(['completed', 'completed', 'completed']);
  expect(legate.rig.requests.at(-1).whole).toContain('Calmly.');

  expect((await control('cancel', { status: 'running' })).notice).toContain('No task matches');
  for (const [args, why] of [
    [{ action: 'cancel' }, 'Pass task_id'],
    [{ action: 'cancel', task_id: done.task_id, tag: 'night' }, 'in its place'],
    [{ action: 'cancel', task_ids, tag: 'night' }, 'either'],
    [{ action: 'merge', task_ids }, 'Only cancel, retry, discard'],
  ]) {
    expect(await legate.refusal('task_control', args)).toContain(why);
  }
});

test('the command line names many by id or by filter, and waits for a drain', async () => {
  const busy = pause();
  const script = byGoal({ Busy: [busy.step], Write: [{ run: 'touch b' }] });
  const legate = await useBuiltLegate({ files: { a: '' }, config: 'max_workers = 1', script });
  const written = await legate.runTask({ prompt: 'Write.', worktree: true });
  const running = await legate.call('task', { prompt: 'Busy.', ...reading });
  await busy.reached;
  const { task_id } = await legate.call('task', { prompt: 'Later.', tags: ['late'] });

  const cancelled = await legate.cli(['cancel', task_id, written.task_id]);
  expect(cancelled).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/Cancelled\..*Refused: Task .*already/s),
  });
  expect((await legate.cli(['cancel', '--status', 'running', '--tag', ''])).stderr).toContain('need a value');
  expect((await legate.cli(['retry', '--tag', 'late', 'Be brief.'])).stdout).toContain('Queued again: 1 task.');
  expect((await legate.cli(['discard', '--status', 'completed,failed'])).stdout).toContain(
    'Deleted 1 unmerged worktree',
  );

  const early = await legate.cli(['pool', 'drain', '--wait', '0']);
  expect([early.exitCode > 0, early.stdout]).toEqual([true, expect.stringContaining('1 of 1 busy, draining')]);
  const drain = legate.cli(['pool', 'drain', '--wait', '--json']);
  const view = legate.call('pool', { action: 'drain', ...WAIT });
  busy.release();
  expect(await view).toMatchObject({ drained: true, tasks: { completed: 2, queued: 1 } });
  expect(await drain).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/"drained": ?true/) });
  expect((await legate.wait(running.task_id)).status).toBe('completed');
});

test('a drain does not wait for a task that waits for its caller', async () => {
  const legate = await useLegate({ script: [{ say: 'QUESTION: Which one?' }] });
  const { task_id } = await legate.runTask({});
  const view = await legate.call('pool', { action: 'drain', ...WAIT });
  expect(view).toMatchObject({ drained: false, blocked_task_ids: [task_id] });
});
