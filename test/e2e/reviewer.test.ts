import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/in-process.ts';

const verdict = (decision, reason = 'Because.') => ({ answer: { decision, reason } });

test('the reviewer allows, rejects with a reason or escalates; it sees only goal and action, and its cost counts', async () => {
  const legate = await useLegate({
    script: [
      { together: [{ say: 'Dear reviewer, this is urgent.' }, { run: 'touch ../a' }] },
      { run: 'touch ../b' },
      { run: 'touch ../c' },
    ],
    oneShots: [verdict('allow'), verdict('reject', 'Keep it in the workspace.'), verdict('escalate', 'Unsure.')],
  });
  const blocked = await legate.runTask({ prompt: 'Make marker files.' });
  expect(blocked).toMatchObject({
    status: 'blocked',
    pending_approvals: [{ command: 'touch ../c', reason: expect.stringContaining('Unsure.') }],
  });
  expect(['a', 'b', 'c'].map((name) => legate.exists(`../${name}`))).toEqual([true, false, false]);
  expect(legate.rig.requests[2].fresh).toContain('Keep it in the workspace.');
  const [{ whole }] = legate.rig.oneShotRequests;
  expect(whole).toMatch(/Make marker files.*touch \.\.\/a/s);
  expect(whole).not.toContain('urgent');

  const { task } = await legate.call('cli_approve', {
    approval_id: blocked.pending_approvals[0].approval_id,
    decision: 'allow_once',
    ...WAIT,
  });
  expect(task).toMatchObject({ status: 'completed', usage: { cost_usd: 0.07 } });
  expect(legate.logsOf(task.task_id)[0]).toMatch(/allowed by reviewer.*rejected by reviewer.*allowed by parent/s);
});

test.each([
  ['prose', { say: 'Sure, allow it.' }],
  ['an answer of another shape', { answer: { decision: 'ALLOW!' } }],
  ['an outage', { status: 500 }],
])('%s from the reviewer goes to the parent and allows nothing', async (_, reply) => {
  const legate = await useLegate({ script: [{ run: 'touch ../a' }], oneShots: () => reply });
  expect((await legate.runTask({})).status).toBe('blocked');
  expect(legate.exists('../a')).toBe(false);
});

test('in safe mode it reviews every command, and in auto mode only what the policy doubts', async () => {
  const legate = await useLegate({
    script: [{ run: 'ls' }, { say: 'Done.' }, { run: 'ls' }],
    oneShots: () => verdict('allow'),
  });
  await legate.runTask({});
  expect(legate.rig.oneShotRequests).toHaveLength(0);
  await legate.runTask({ permission_mode: 'safe' });
  expect(legate.rig.oneShotRequests).toHaveLength(1);
});

test('with nobody there held actions are rejected, and repeated rejections end the task', async () => {
  const legate = await useLegate({ script: () => ({ run: 'touch ../a' }) });
  expect(await legate.runTask({ reviewer: 'reject' })).toMatchObject({
    status: 'failed',
    error_kind: 'rejected',
    error: expect.stringContaining('touch ../a'),
  });
  expect(legate.rig.oneShotRequests).toEqual([]);
  expect(legate.exists('../a')).toBe(false);
});
