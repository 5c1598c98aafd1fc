import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { inOrder, pause } from '../support/plays.ts';
import { allow, delegate, noChildren, peakMegabytes, runDaemon } from './support.ts';

const HEAP_CAP = '--max-old-space-size=128';

test('a child that finishes between two waits is not missed', async () => {
  const thinking = pause({ say: 'The answer.' });
  const legate = await useLegate({ script: inOrder([thinking.step]), config: '[limits]\nrelease_idle_seconds = 0.01' });
  const { session_id, status, cursor } = await delegate(legate, { wait_seconds: 0.01 });
  expect(status).toBe('running');
  await thinking.reached;
  thinking.release();
  await noChildren(legate);
  expect(await legate.call('cli_status', { session_id, cursor, ...WAIT })).toMatchObject({
    status: 'idle',
    result: 'The answer.',
  });
});

test('5 MB in one message, 1 GB in many, and what is not JSON or UTF-8 all pass in bounded memory and disk', async () => {
  const legate = await useLegate({
    script: [
      { fault: 'garbage' },
      { fault: 'noise', megabytes: 64 },
      { fault: 'flood', megabytes: 1024 },
      { say: `Start. ${'word '.repeat(2 ** 20)}End.` },
    ],
  });
  const daemon = await runDaemon(legate, HEAP_CAP);
  const session = await delegate(legate);
  expect(session).toMatchObject({ status: 'idle', result: expect.stringMatching(/^Start\./) });
  expect(session.cut).toBeDefined();
  expect(JSON.stringify(session).length).toBeLessThan(16_000);
  expect(peakMegabytes(daemon.pid)).toBeLessThan(256);
  const log = join(legate.home, 'logs', session.session_id, '1.log');
  for (const file of [log, join(legate.home, 'legate.db')]) {
    expect(statSync(file).size).toBeLessThan(1.5 * LIMITS.transcriptBytes);
  }
});

test.each([
  ['prints one endless line', 'endless_line', /printed a line of over 16 MB/],
  ['reports a fatal error and stays alive', 'fatal', /fatal error/],
  ['dies and leaves a grandchild holding its pipes', 'grandchild', /exited with code 1.*the stand-in crashed/],
  ['acts without asking', 'ungated', /GATE BREACHED/],
])('a child that %s fails with that cause, and nothing of it is left', async (_, fault, cause) => {
  const legate = await useLegate({ script: [{ fault }, { hang: true }] });
  await runDaemon(legate, HEAP_CAP);
  expect(await delegate(legate)).toMatchObject({ status: 'failed', error: expect.stringMatching(cause) });
  await noChildren(legate);
});

test('a child that gives its result and never exits completes its task, and is ended', async () => {
  const legate = await useLegate({ script: [{ fault: 'never_exits' }, { say: 'All done.' }] });
  expect(await legate.runTask({ verify: 'true' })).toMatchObject({ status: 'completed', verified: true });
  expect(legate.children()).toEqual([]);
});

test('a silent child that ignores an interrupt loses its process, and the conversation goes on in a new one', async () => {
  const legate = await useLegate({ script: [{ say: 'First.' }, { fault: 'silent' }, { say: 'Back.' }] });
  const { session_id } = await delegate(legate);
  await legate.call('cli_respond', { session_id, message: 'More.', wait_seconds: 0 });
  await eventually(() => legate.rig.requests.length === 2);
  expect((await legate.call('cli_stop', { session_id, action: 'interrupt' })).status).toBe('idle');
  expect(await legate.call('cli_respond', { session_id, message: 'Again.', ...WAIT })).toMatchObject({
    result: 'Back.',
  });
  expect(legate.rig.requests.at(-1).whole).toContain('First.');
  expect(legate.children()).toHaveLength(1);
});

test('a resume that fails says so: a session fails, and a task goes on in a new conversation', async () => {
  const legate = await useLegate({
    script: [{ say: 'First.' }, { run: 'ls' }, { hang: true }, { say: 'Taken over.' }],
  });
  const { session_id } = await delegate(legate);
  const { task_id } = await legate.call('task', { prompt: 'Do the task.' });
  await eventually(() => legate.rig.requests.length === 3);
  await legate.killDaemon();
  await noChildren(legate);
  rmSync(join(legate.scratch.home, '.stand-in'), { recursive: true });

  expect(await legate.call('cli_respond', { session_id, message: 'More.', ...WAIT })).toMatchObject({
    status: 'failed',
    error_kind: 'resume_failed',
  });
  const task = await legate.wait(task_id);
  expect(task).toMatchObject({ status: 'completed', report: expect.stringContaining('could not be resumed') });
  expect(legate.rig.requests.at(-1).whole).toContain('Do the task.');
});

test('an answer that a dying child never read reaches its next process', async () => {
  const legate = await useLegate({ script: [{ question: 'Which colour?', options: ['red', 'blue'] }] });
  const { session_id } = await delegate(legate);
  const [{ pid }] = legate.children();
  process.kill(pid, 'SIGSTOP');
  await legate.call('cli_respond', { session_id, message: 'Ultramarine.', wait_seconds: 0 });
  process.kill(pid, 'SIGKILL');
  expect((await legate.call('cli_status', { session_id, ...WAIT })).status).toBe('failed');
  await legate.call('cli_respond', { session_id, message: 'Go on.', ...WAIT });
  expect(legate.rig.requests.at(-1).fresh).toContain('Ultramarine.');
});

test.each([
  ['a plain folder', {}, {}],
  ['a checkout', { files: { 'a.txt': 'a' } }, { verify: 'true', protect: ['a.txt'] }],
  ['the checkout of its worktree', { files: { 'a.txt': 'a' } }, { verify: 'true', worktree: true }],
])('a task fails and names the folder when %s is deleted under it, and the pool goes on', async (_, setup, args) => {
  const legate = await useLegate({ ...setup, script: [{ run: 'ls' }, { run: 'ls' }], config: 'max_workers = 1' });
  const blocked = await legate.runTask({ ...args, permission_mode: 'safe', reviewer: 'parent' });
  rmSync(legate.cwd, { recursive: true });
  await allow(legate, blocked);
  await allow(legate, await legate.wait(blocked.task_id));
  const task = await legate.wait(blocked.task_id);
  expect(task).toMatchObject({ status: 'failed', error_kind: 'workspace', verified: false });
  expect(task.error).toContain(legate.cwd);
  expect((await legate.runTask({ cwd: legate.scratch.home })).status).toBe('completed');
  await noChildren(legate);
});
