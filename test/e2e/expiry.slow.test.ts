import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { byGoal, pause } from '../support/plays.ts';

const files = { 'a.txt': 'one\n' };
const write = { write: 'a.txt', content: 'two\n' };
const hasLog = (legate, id) => existsSync(join(legate.home, 'logs', id));
const snapshotsOf = (legate, id) => legate.scratch.git('for-each-ref', `refs/legate/snapshots/${id}/`);

test('prune removes logs, transcripts and snapshots; records, decisions, metrics and worktrees stay', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({ Edit: [write, { say: 'Edited.' }], Apart: [{ run: 'touch b.txt' }] }),
  });
  const json = async (...args) => JSON.parse((await legate.cli([...args, '--json'])).stdout);
  const { task_id } = await legate.runTask({ prompt: 'Edit' });
  const apart = await legate.runTask({ prompt: 'Apart', worktree: true });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Talk', ...WAIT });
  const ids = [task_id, apart.task_id, session_id];
  const before = await json('metrics');

  expect(await json('prune')).toMatchObject({ days: 7, tasks: 0 });
  expect(await json('prune', '--all', '--dry-run')).toMatchObject({ tasks: 2, sessions: 1 });
  expect(ids.map((id) => hasLog(legate, id))).toEqual([true, true, true]);
  expect(snapshotsOf(legate, task_id)).not.toBe('');

  const unmerged = [{ id: apart.task_id, path: apart.worktree.path }];
  expect(await json('prune', '--all')).toMatchObject({ tasks: 2, sessions: 1, unmerged, problems: [] });
  expect(ids.map((id) => hasLog(legate, id))).toEqual([false, false, false]);
  expect(snapshotsOf(legate, task_id) + snapshotsOf(legate, apart.task_id)).toBe('');
  expect((await legate.call('cli_status', { session_id })).activity ?? []).toEqual([]);
  expect(await json('prune', '--all')).toMatchObject({ tasks: 0, sessions: 0 });

  for (const command of ['undo', 'diff']) {
    expect(await legate.cli([command, task_id])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringMatching(/snapshots .* have expired/),
    });
  }
  expect((await legate.cli(['logs', task_id])).stderr).toContain('The log has expired.');
  expect(await json('report', task_id)).toMatchObject({ result: 'Edited.', decisions: [{ kind: 'edit' }] });
  expect((await json('metrics')).total).toEqual(before.total);
  expect((await legate.cli(['merge', apart.task_id])).exitCode).toBe(0);
  expect([legate.read('a.txt'), legate.exists('b.txt')]).toEqual(['two\n', true]);
});

test('a step keeps its log while its flow runs, and an expired task can be retried and undone', async () => {
  const second = pause();
  const legate = await useLegate({ files, script: byGoal({ Two: [second.step], Edit: [{ say: 'No.' }, write] }) });
  const failed = await legate.runTask({ prompt: 'Edit', verify: 'grep two a.txt', max_rounds: 1 });
  const flow = await legate.call('task_flow', { route: 'chain', steps: [{ prompt: 'One' }, { prompt: 'Two' }] });
  await second.reached;
  await legate.cli(['prune', '--all']);
  expect([failed, ...flow.steps].map(({ task_id }) => hasLog(legate, task_id))).toEqual([false, true, true]);
  second.release();

  await legate.cli(['retry', failed.task_id]);
  expect(await legate.wait(failed.task_id)).toMatchObject({ status: 'completed' });
  expect((await legate.cli(['logs', failed.task_id])).stdout).toMatch(/exit:0$/);
  await legate.cli(['undo', failed.task_id]);
  expect(legate.read('a.txt')).toBe('one\n');
});

test('logs expire by themselves when a task ends and when the daemon starts', async () => {
  const legate = await useLegate({ files });
  const atOnce = '[limits]\nlog_retention_days = 1e-9';
  const first = await legate.runTask({});
  legate.configure(atOnce);
  await legate.runTask({});
  await eventually(() => !hasLog(legate, first.task_id) && snapshotsOf(legate, first.task_id) === '');

  await legate.cli(['daemon', 'stop']);
  legate.configure();
  const last = await legate.runTask({});
  await legate.cli(['daemon', 'stop']);
  expect(hasLog(legate, last.task_id)).toBe(true);
  legate.configure(atOnce);
  await legate.cli(['jobs']);
  await eventually(() => !hasLog(legate, last.task_id));
});

test('a retry after expiry points out a protected file that is no longer what it was', async () => {
  const legate = await useLegate({ files });
  const { task_id } = await legate.runTask({ verify: 'grep two a.txt', protect: ['a.txt'], max_rounds: 1 });
  await legate.cli(['prune', '--all']);
  legate.write({ 'a.txt': 'two\n' });
  await legate.cli(['retry', task_id]);
  expect((await legate.wait(task_id)).report).toMatch(/protected files changed during or after an earlier.*a\.txt/);
});
