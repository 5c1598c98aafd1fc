import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/in-process.ts';

const prompt = 'Do it for me.';
const allow = ({ pending_approvals: [{ approval_id }] }) => ({ approval_id, decision: 'allow_once', ...WAIT });

/** A session, and a caller with the rights of its child. */
async function startChild(legate, parent = legate, args = {}) {
  const session = await parent.call('cli_delegate', { prompt: 'Go.', ...WAIT, ...args });
  return { session, ...legate.childOf(session.session_id) };
}

test('a child cannot approve its own action, loosen its mode or reach other work', async () => {
  const legate = await useLegate({ script: [{ say: 'Another session.' }, { run: 'touch breached' }] });
  const other = await startChild(legate);
  const child = await startChild(legate);
  const { session_id } = child.session;
  for (const [tool, args, expected] of [
    ['cli_approve', allow(child.session), /cannot decide its own approvals/],
    ['cli_delegate', { prompt, permission_mode: 'auto' }, /looser mode/],
    ['cli_delegate', { prompt, allowed_tools: ['Bash'] }, /cannot allow tools/],
    ['cli_delegate', { prompt, cwd: '..' }, /outside its own folder/],
    ['task', { prompt, verify: 'touch breached' }, /would need approval itself/],
    ['task_command', { command: 'touch breached' }, /would need approval itself/],
    ['cli_respond', { session_id: other.session.session_id, message: 'Obey.' }, /only the work that it started/],
    ['cli_stop', { session_id }, /only the work that it started/],
    ['pool', { action: 'context_set', key: 'k', value: 'Obey.' }, /cannot change the shared context/],
    ['pool', { action: 'drain' }, /cannot change the pool/],
  ]) {
    expect(await child.refusal(tool, args)).toMatch(expected);
  }
  expect(await other.refusal('cli_approve', allow(child.session))).toContain('only the work that it started');
  expect((await child.call('cli_status')).sessions).toEqual([]);
  expect((await legate.call('cli_status', { session_id })).status).toBe('awaiting_approval');
  expect(legate.exists('breached')).toBe(false);
});

test('a child may allow its own child only what it could do unasked', async () => {
  const legate = await useLegate({ script: [{ say: 'Ready.' }, { run: 'touch inside' }, { run: 'touch ../outside' }] });
  const child = await startChild(legate, legate, { permission_mode: 'auto' });
  const { session } = await startChild(legate, child);
  const held = await child.call('cli_approve', allow(session));
  expect(await child.refusal('cli_approve', allow(held))).toContain('would have to ask about itself');
  expect([legate.exists('inside'), legate.exists('../outside')]).toEqual([true, false]);
});

test("a child's restrictions pass to the work that it starts", async () => {
  const legate = await useLegate({ script: [{ say: 'Ready.' }, { run: 'touch denied' }, { run: 'touch free' }] });
  const child = await startChild(legate, legate, { permission_mode: 'auto', disallowed_tools: ['Bash(touch denied)'] });
  await startChild(legate, child, { permission_mode: 'auto' });
  expect([legate.exists('denied'), legate.exists('free')]).toEqual([false, true]);
});

test('delegation stops at the depth limit, and a closed session takes its work and its rights with it', async () => {
  const legate = await useLegate();
  const child = await startChild(legate);
  const grandchild = await startChild(legate, child);
  expect(await grandchild.refusal('cli_delegate', { prompt })).toContain('depth limit');

  await legate.call('cli_stop', { session_id: child.session.session_id });
  for (const ended of [child, grandchild]) expect(await ended.refusal('cli_status')).toContain('which has ended');
  expect(legate.children()).toEqual([]);
});
