import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { locateHome } from '../../src/config/home.ts';
import { eventually, useLegate } from '../support/legate.ts';
import { BROKEN_SUM, byGoal, FIX_SUM, goalOf, pause, SUM_CHECK } from '../support/plays.ts';
import { writeFiles } from '../support/scratch.ts';

test('run asks for approvals and answers on the terminal, escapes what the child wrote, and exits 0 on green', async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    script: [
      { run: 'touch ../no # \x1b[2K\u202e' },
      { run: 'touch ../yes' },
      { say: 'QUESTION: Add or multiply?' },
      ...FIX_SUM,
      { say: 'Fixed.\x1b]0;title\x07' },
    ],
  });
  const input = 'maybe\nn Stay inside.\ny\nAdd.\n';
  const { stdout, stderr, exitCode } = await legate.cli(
    ['run', 'Make sum add.', '--verify', SUM_CHECK, '--reviewer', 'parent'],
    { input },
  );

  expect(exitCode).toBe(0);
  expect(stdout).toMatch(/completed.*Verified.*Fixed\.\\x1b\]0;title\\x07/s);
  expect(stderr).toContain('touch ../no # \\x1b[2K\\u{202e}');
  expect(stdout + stderr).not.toContain('\x1b');
  expect([legate.exists('../no'), legate.exists('../yes')]).toEqual([false, true]);
  expect(legate.rig.requests[1].fresh).toContain('Stay inside.');
});

test('with nobody to ask, run and wait exit 3; approve decides, and wait then exits by the outcome', async () => {
  const legate = await useLegate({ script: [{ run: 'touch ../a' }] });
  const run = await legate.cli(['run', '--reviewer', 'parent', '--json', '--', '-starts with a dash']);
  const { task_id, pending_approvals } = JSON.parse(run.stdout);
  const [{ approval_id }] = pending_approvals;
  expect(run.exitCode).toBe(3);
  expect(await legate.cli(['wait', task_id.slice(0, 6)])).toMatchObject({
    exitCode: 3,
    stdout: expect.stringContaining(`legate approve ${approval_id}`),
  });
  expect((await legate.cli(['approve'])).stdout).toContain('touch ../a');

  expect((await legate.cli(['approve', approval_id.slice(0, 7)])).stdout).toBe('Allowed.');
  expect((await legate.cli(['wait', task_id])).exitCode).toBe(0);
  expect((await legate.cli(['run', 'Fail.', '--verify', 'false', '--max-rounds', '1'])).exitCode).toBe(1);
  expect(await legate.cli(['wait', 't_nothing'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('no task'),
  });
  expect((await legate.cli(['run', 'Work.', '--max-rounds', 'many'])).exitCode).toBe(2);
});

test('Ctrl-C cancels a foreground run', async () => {
  const busy = pause();
  const legate = await useLegate({ script: busy.step });
  const run = legate.cli(['run', 'Work.']);
  await busy.reached;
  run.kill('SIGINT');
  expect(await run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('cancelled') });
  expect(legate.children()).toEqual([]);
});

test('a task file runs in the order of its dependencies; create holds it until start', async () => {
  const legate = await useLegate({ script: byGoal({ Build: [{ say: 'Built with flag X.' }] }) });
  legate.write({
    'tasks.yaml':
      'tasks:\n  - name: test\n    prompt: Test\n    depends_on: [build]\n  - name: build\n    prompt: Build\n',
  });
  const { tasks } = JSON.parse((await legate.cli(['create', 'tasks.yaml', '--json'])).stdout);
  expect(tasks).toMatchObject([{ status: 'pending' }, { status: 'pending' }]);
  await legate.cli(['start', tasks[0].task_id]);
  expect((await legate.cli(['wait', ...tasks.map(({ task_id }) => task_id)])).exitCode).toBe(0);
  expect(legate.rig.requests.map(goalOf)).toEqual(['Build', 'Test']);
  expect(legate.rig.requests[1].whole).toContain('Built with flag X.');

  expect((await legate.cli(['run', 'tasks.yaml'])).exitCode).toBe(0);
  expect(legate.rig.requests).toHaveLength(4);
});

test('one bad entry is named with its line, and nothing is queued', async () => {
  const legate = await useLegate();
  const good = 'tasks:\n  - name: a\n    prompt: A\n';
  for (const [rest, expected] of [
    [
      '    depends_on: [b]\n  - name: b\n    prompt: B\n    depends_on: [a]\n',
      /line 2 \("a"\): dependency cycle a → b → a/,
    ],
    ['  - name: b\n    prompt: B\n    depends_on: [c]\n', /line 4 \("b"\): unknown dependency "c"/],
    ['  - name: b\n    prompt: B\n    cwd: gone\n', /line 4 \("b"\): cwd .*gone" does not exist/],
    ['  - name: a\n    prompt: B\n', /line 4 \("a"\): another entry has this name/],
  ]) {
    legate.write({ 'tasks.yaml': good + rest });
    expect(await legate.cli(['run', 'tasks.yaml'])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringMatching(expected),
    });
  }
  expect((await legate.call('task_status')).tasks).toEqual([]);
});

test('validate warns without blocking, and stores nothing', async () => {
  const legate = await useLegate();
  const { exitCode, stderr } = await legate.cli(['validate', 'Improve it, and ask me first']);
  expect(exitCode).toBe(0);
  expect(stderr).toMatch(/no success criterion.*vague.*ask the user/s);
  expect((await legate.call('task_status')).tasks).toEqual([]);
});

test("policy check explains a verdict, follows the user's rules, and answers JSON Lines line for line", async () => {
  const legate = await useLegate({ config: 'policy.deny = ["git push *"]' });
  expect((await legate.cli(['policy', 'check', 'git push origin main', '--workspace', legate.cwd])).stdout).toMatch(
    /^deny: .*git push/,
  );
  const input = '{"command":"npm test"}\r\nnonsense\n{"command":"npm publish"}';
  const { stdout } = await legate.cli(['policy', 'check', '--json'], { input });
  expect(stdout.split('\n').map((line) => JSON.parse(line))).toEqual(
    ['allow', 'ask', 'ask'].map((verdict) => ({ verdict, reason: expect.any(String) })),
  );
  legate.configure('sandbox.allowed_domains = ["docs.example"]');
  const fetches = ['docs.example', 'pypi.org', 'other.example'].map((host) => `{"command":"curl https://${host}"}`);
  const confined = await legate.cli(['policy', 'check', '--sandbox', '--json'], { input: fetches.join('\n') });
  expect(confined.stdout.split('\n').map((line) => JSON.parse(line))).toMatchObject([
    { verdict: 'allow', leaves_sandbox: false },
    { verdict: 'allow', leaves_sandbox: false },
    { verdict: 'ask', leaves_sandbox: true },
  ]);
});

test('policy check judges for a workspace that is not on this machine, with a warning, and refuses a file', async () => {
  const legate = await useLegate();
  const absent = join(legate.scratch.root, 'absent');
  const input = [`cat ${absent}/a.txt`, 'cat ../a.txt'].map((command) => JSON.stringify({ command })).join('\n');
  const { stdout, stderr } = await legate.cli(['policy', 'check', '--json', '--workspace', absent], { input });
  expect(stdout.split('\n').map((line) => JSON.parse(line).verdict)).toEqual(['allow', 'ask']);
  expect(stderr).toContain('does not exist');
  legate.write({ 'file.txt': '' });
  expect((await legate.cli(['policy', 'check', 'ls', '--workspace', 'file.txt'])).stderr).toContain('is not a folder');
});

test('init writes a config whose every example is valid, and never overwrites one', async () => {
  const legate = await useLegate();
  const home = join(legate.scratch.root, 'fresh');
  const cli = (...args) => legate.cli(args, { env: { ...legate.env, LEGATE_HOME: home } });
  await cli('init');
  const examples = readFileSync(join(home, 'config.toml'), 'utf8').replace(/^# /gm, '');
  writeFiles(home, { 'config.toml': examples });
  expect((await cli('policy', 'check', 'git push origin')).stdout).toMatch(/^deny/);
  expect((await cli('init')).stdout).toContain('left as it is');
});

test.each([['legate'], ['a-long-folder-name/'.repeat(8)]])(
  'the daemon starts on demand, open to its owner only, and stops (%#)',
  async (homeName) => {
    const legate = await useLegate({ homeName });
    const status = async () => JSON.parse((await legate.cli(['daemon', 'status', '--json'])).stdout);
    expect(await status()).toEqual({ running: false, pid: null });
    await legate.call('cli_status');
    expect(await status()).toMatchObject({ running: true, pid: expect.any(Number) });
    const { root, socket } = locateHome(legate.home);
    expect([root, socket, join(socket, '..')].map((path) => statSync(path).mode & 0o777)).toEqual([
      0o700, 0o600, 0o700,
    ]);

    await legate.cli(['daemon', 'stop']);
    expect((await status()).running).toBe(false);
    legate.configure('limits.daemon_idle_seconds = 1');
    expect((await legate.runTask({})).status).toBe('completed');
    await eventually(async () => !(await status()).running);
  },
);
