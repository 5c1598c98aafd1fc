import { closeSync, existsSync, openSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { pause } from '../support/plays.ts';
import { tmuxTest, useTmux } from '../support/tmux.ts';

const HELD = [{ run: 'touch ../a' }];

function untilSaid(stream: NodeJS.ReadableStream, text: string): Promise<string> {
  let said = '';
  stream.on('data', (chunk) => (said += chunk));
  return eventually(() => said.includes(text) && said);
}

test('a decision that is not clear decides nothing, and one that comes too late is no success', async () => {
  const legate = await useLegate({ script: HELD });
  const { pending_approvals } = await legate.call('cli_delegate', { prompt: 'Work.', ...WAIT });
  const [{ approval_id: id }] = pending_approvals;
  for (const args of [[id, 'reject', '--session'], [id, 'allow_once', '--reject'], ['--reject']])
    expect((await legate.cli(['approve', ...args])).exitCode).toBe(2);
  expect((await legate.cli(['reject', id, 'No.'])).stderr).toContain(`legate approve ${id}`);
  expect((await legate.cli(['approve'])).stdout).toContain(id);

  expect((await legate.cli(['approve', id, 'reject'])).stdout).toBe('Rejected.');
  expect((await legate.cli(['approve', id, '--reject'])).exitCode).toBe(0);
  expect(await legate.cli(['approve', id])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('already') });
  expect(legate.exists('../a')).toBe(false);
});

test('a yes with a condition allows nothing, and a bare no at a review asks what has to change', async () => {
  const legate = await useLegate({ script: HELD });
  const input = 'yes, but only inside the project\nn\nno\nKeep the old flag.\nYes.\n';
  const run = await legate.cli(['run', 'Work.', '--reviewer', 'parent', '--review'], { input });
  expect(legate.exists('../a')).toBe(false);
  expect(run.exitCode).toBe(0);
  expect(legate.rig.requests).toHaveLength(3);
  expect(legate.rig.requests[2].fresh).toContain('Keep the old flag.');
});

test('Ctrl-C at a question reports the task as cancelled', async () => {
  const legate = await useLegate({ script: HELD });
  const run = legate.cli(['run', 'Work.', '--reviewer', 'parent'], { input: undefined });
  await untilSaid(run.stderr, 'Allow?');
  run.kill('SIGINT');
  expect(await run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('cancelled') });
});

test.each(['close', 'interrupt'])('wait fails for a session whose turn was cut short by %s', async (action) => {
  const busy = pause();
  const legate = await useLegate({ script: busy.step });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Work.', wait_seconds: 0 });
  await busy.reached;
  expect((await legate.cli(['wait', session_id, '--timeout', '0'])).exitCode).toBe(3);
  await legate.call('cli_stop', { session_id, action });
  expect((await legate.cli(['wait', session_id])).exitCode).toBe(1);
});

test("wait on a task's session goes by the task, and on a plain one by its result", async () => {
  const legate = await useLegate();
  const failed = await legate.runTask({ verify: 'false', max_rounds: 1 });
  expect((await legate.cli(['wait', failed.session_id])).exitCode).toBe(1);
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Work.', wait_seconds: 0 });
  expect((await legate.cli(['wait', session_id, '--timeout', '7200'])).exitCode).toBe(0);
  await legate.call('cli_stop', { session_id });
  expect((await legate.cli(['wait', session_id])).exitCode).toBe(0);
});

test('a watch whose reader leaves is no success, and a run outlasts the reader of its remarks', async () => {
  const legate = await useLegate();
  const { task_id } = JSON.parse((await legate.cli(['create', 'Work.', '--json'])).stdout);
  const watch = legate.cli(['jobs', task_id, '--watch']);
  watch.stdout.destroy();
  expect((await watch).exitCode).toBe(3);

  const run = legate.cli(['run', 'Work.']);
  run.stderr.destroy();
  expect((await run).exitCode).toBe(0);
});

test.runIf(existsSync('/dev/full'))('output that cannot be written is an error', async () => {
  const legate = await useLegate();
  const full = openSync('/dev/full', 'w');
  const result = await legate.cli(['jobs'], { stdout: full });
  closeSync(full);
  expect(result).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('ENOSPC') });
});

tmuxTest("exec never drops a command's own flag unsaid, and tells the id before it waits", async () => {
  const legate = await useTmux();
  for (const words of ['echo run --name web nginx', 'echo test -- --watch', 'ls -la']) {
    const refused = await legate.cli(['exec', ...words.split(' ')]);
    expect(refused).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/then --,|Put -- before/) });
  }
  expect((await legate.call('task_status')).tasks).toEqual([]);
  expect((await legate.cli(['exec', 'echo', 'a', '--timeout', '60'])).stderr).toContain('--timeout is taken');
  expect((await legate.cli(['exec', '--wait', '--wait-for', 'never', 'true'])).exitCode).toBe(1);

  const waiting = legate.cli(['exec', '--wait-for', 'never', 'cat']);
  const [task_id] = /t_\w{11}/.exec(await untilSaid(waiting.stderr, 'Ctrl-C'));
  await legate.cli(['cancel', task_id]);
  expect((await waiting).exitCode).toBe(1);
});

tmuxTest('a pilot reads settings with a byte-order mark, and ends with its reader', async () => {
  const legate = await useTmux();
  legate.open('work', 'cat', '-u');
  legate.write({ 'pilot.json': '\ufeff{"session": "work", "idle_threshold": 0.2, "goal": "Green"}' });
  const pilot = legate.cli(['pilot', '--config', 'pilot.json']);
  pilot.stdout.destroy();
  expect((await pilot).stderr).toContain('Rule mode asks no model');
  expect((await legate.call('task_status')).tasks).toMatchObject([{ status: 'cancelled' }]);
});

test("doctor fits the terminal and checks the config's tmux; install runs the config's whole command", async () => {
  const legate = await useLegate({
    config: `agents.gemini.command = ["${process.execPath}", "host.cjs"]`,
  });
  legate.write({ 'host.cjs': "require('node:fs').writeFileSync('called', process.argv.slice(2, 4).join(' '));" });
  await legate.cli(['install', 'gemini']);
  expect(legate.read('called')).toBe('mcp add');

  legate.configure('tmux.command = ["no-tmux"]');
  const { stdout } = await legate.cli(['doctor'], { env: { ...legate.env, COLUMNS: '80' } });
  expect(stdout).toMatch(/note tmux +not found/);
  // A path stays whole, however long.
  expect(stdout.split('\n').filter((line) => line.length > 80 && line.slice(15).includes(' '))).toEqual([]);
});
