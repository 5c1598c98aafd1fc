import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withDatabase } from '../faults/support.ts';
import { eventually, useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';

const TABLES = 'tasks task_texts task_search task_tags task_dependencies sessions approvals events retained'.split(' ');

const filledTables = (legate) =>
  withDatabase(legate, (db) => TABLES.filter((table) => db.prepare(`SELECT 1 FROM ${table}`).get()));

test('removal takes all of finished work and none of its metrics, and says why other work stays', async () => {
  const legate = await useLegate({
    files: { a: '' },
    script: ({ fresh }) => (fresh.includes('Write') ? { run: 'touch b' } : { say: 'done' }),
  });
  const remove = (...ids: string[]) => legate.call('remove', { ids });
  const whyKept = async (id: string) => (await remove(id)).kept[0].message;
  const session = await legate.call('cli_delegate', { prompt: 'Write.', permission_mode: 'safe', ...WAIT });
  expect(await whyKept(session.session_id)).toContain('awaiting_approval');
  await expect(legate.childOf(session.session_id).call('remove', { ids: [session.session_id] })).rejects.toThrow(
    'A child cannot',
  );
  const [{ approval_id }] = session.pending_approvals;
  await legate.call('cli_approve', { approval_id, decision: 'reject', ...WAIT });

  const unmerged = await legate.runTask({ prompt: 'Write.', worktree: true, tags: ['Old'] });
  expect(await whyKept(unmerged.task_id)).toContain('Merge or discard');
  await legate.call('task_control', { task_id: unmerged.task_id, action: 'discard' });
  const flow = await legate.call('task_flow', {
    route: 'chain',
    steps: [{ prompt: 'a' }, { prompt: 'b' }],
    mode: 'sync',
    ...WAIT,
  });
  expect(await whyKept(flow.steps[0].task_id)).toContain(`part of task ${flow.task_id}`);
  const done = await legate.runTask({ depends_on: [unmerged.task_id] });
  await legate.call('pool', { action: 'drain' });
  const waiting = await legate.call('task', { prompt: 'Later.', depends_on: [flow.task_id] });
  expect(await whyKept(waiting.task_id)).toContain('is queued');
  expect(await whyKept(flow.task_id)).toContain(`depends on ${flow.task_id}`);

  // A wait for several is told when one of them is gone.
  const wait = legate.refusal('task_status', { task_ids: [unmerged.task_id, waiting.task_id], ...WAIT });
  expect((await remove(unmerged.task_id)).removed).toEqual([unmerged.task_id]);
  expect((await legate.call('task_detail', { task_id: done.task_id })).status).toBe('completed');
  await legate.call('task_control', { task_id: waiting.task_id, action: 'cancel' });
  expect(await wait).toContain('There is no task');

  expect((await remove(flow.task_id, waiting.task_id, done.task_id, session.session_id)).kept).toEqual([]);
  expect(filledTables(legate)).toEqual([]);
  expect(readdirSync(join(legate.home, 'logs'))).toEqual([]);
  expect(legate.scratch.git('for-each-ref', 'refs/legate')).toBe('');
  expect((await legate.call('pool')).tasks).toEqual({});
  // The flow counts through its two steps.
  expect((await legate.call('metrics', {})).total).toMatchObject({ count: 5, completed: 4 });
  await legate.call('pool', { action: 'resume' });
  await legate.runTask({ prompt: 'Find the zeppelin.' });
  expect((await legate.call('task_status', { query: 'zeppelin' })).tasks).toHaveLength(1);
});

test('records stay until an age is set or rm is run, the disk is given back, and doctor shows it', async () => {
  const legate = await useBuiltLegate();
  const prompt = Array.from({ length: 60_000 }, (_, index) => (index * 7919).toString(36)).join(' ');
  const [big, small] = [await legate.runTask({ prompt }), await legate.runTask({})];
  await legate.call('cli_delegate', { prompt: 'Look.', ...WAIT });
  await legate.cli(['prune', '--all']);
  await legate.cli(['daemon', 'stop']);
  const size = () => statSync(join(legate.home, 'legate.db')).size;
  const before = size();
  expect((await legate.cli(['rm', big.task_id, 't_none'])).stderr).toContain('There is no task');
  expect((await legate.cli(['rm', big.task_id.slice(0, 9)])).stdout).toBe(`Removed ${big.task_id}.`);
  expect(size()).toBeLessThan(before / 2);
  expect((await legate.call('task_status')).tasks).toMatchObject([{ task_id: small.task_id }]);

  legate.write({ '../legate-work/caches/one/file': 'x'.repeat(3 * 2 ** 20) });
  const { findings } = JSON.parse((await legate.cli(['doctor', '--json'])).stdout);
  expect(findings.find(({ name }) => name === 'disk').text).toMatch(/records \d.*sandbox caches 3(\.\d)? MB/);

  legate.configure('[limits]\nrecord_retention_days = 0.0000001');
  await legate.cli(['daemon', 'stop']);
  await legate.call('pool');
  await eventually(() => filledTables(legate).length === 0);
  expect(existsSync(join(legate.home, 'logs', small.task_id))).toBe(false);
  expect((await legate.call('pool', { action: 'metrics' })).total.count).toBe(2);
});
