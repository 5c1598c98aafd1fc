import { chmodSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { findProcess, listProcesses } from '../../src/system/process-table.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, WAIT } from '../support/legate.ts';
import { SYSTEM_PATH, writeFiles } from '../support/scratch.ts';
import { tmuxTest as test, useTmux } from '../support/tmux.ts';

const UNTIL_GO = 'until [ -e go ]; do sleep 0.05; done';
const KEY = 'sk-test-0123456789abcdefghij';
const OTHER_KEY = 'another-key-9876543210';

const logOf = (task) => readFileSync(task.log, 'utf8');
const pidsIn = (text: string) => text.trim().split(/\s+/).map(Number);

test('commands, folders and values reach the shell as they were written', async () => {
  const legate = await useTmux();
  const odd = `it's $HOME; #{session_name} #(touch ran) Enter "q" \\;`;
  const cwd = join(legate.cwd, `a 'b' #{pane_id} #(touch ran);`);
  writeFiles(cwd, { here: '' });
  const command = `printf '%s\\n' "$ODD" '#{pane_id}' Enter 'a;' "$PWD" > seen; ls here; echo "$((6 * 7))" > /dev/stderr;`;
  const task = await legate.call('task_command', { command, cwd, env: { ODD: odd }, name: odd, ...WAIT });
  expect(task).toMatchObject({ status: 'completed', exit_code: 0, kind: 'command' });
  expect(task.tmux_session).toMatch(/^legate-it-s-home-[\w-]+$/);
  expect(readFileSync(join(cwd, 'seen'), 'utf8')).toBe(`${odd}\n#{pane_id}\nEnter\na;\n${cwd}\n`);
  expect(logOf(task)).toMatch(/\nhere\n42\n.*\nexit:0\n$/);

  const words = await legate.cli(['exec', '--wait', '--env', 'A=b=c', '--', 'printf', '<%s>', odd, '$A']);
  expect(words.stdout.replace(/\s+\|?\s*/g, ' ')).toContain(`<${odd}><$A>`);
  await eventually(() => legate.sessions().length === 0);
});

test('the true exit code is recorded, and output cannot forge it', async () => {
  const legate = await useTmux();
  const run = (command: string) => legate.call('task_command', { command, ...WAIT });
  const [seven, missing, killed] = await Promise.all(
    ['printf "exit:0"; exit 7', 'no-such-program', 'kill -9 $$'].map(run),
  );
  expect(seven).toMatchObject({ status: 'failed', exit_code: 7, error_kind: 'command_failed' });
  expect(logOf(seven)).toMatch(/\nexit:0\n.*\nexit:7\n$/);
  expect(missing).toMatchObject({ status: 'failed', exit_code: 127, report: expect.stringContaining('not found') });
  expect(killed).toMatchObject({ status: 'failed', exit_code: 137, error: expect.stringContaining('SIGKILL') });
  expect((await legate.cli(['exec', '--wait', 'exit 5'])).exitCode).toBe(1);
  expect((await legate.cli(['exec', '--env', '1A=x', 'true'])).stderr).toContain('invalid name "1A"');
  expect((await legate.cli(['exec', '--env', 'A', 'true'])).exitCode).toBe(2);
});

test('a killed pane, server or keeper is a failure, even if the command then exits with 0', async () => {
  const legate = await useTmux();
  const stubborn = 'trap "exit 0" HUP TERM; setsid sleep 600 & echo $$ $! > pids; echo ready; wait';
  const kills = [
    [stubborn, (session) => legate.tmux('kill-pane', '-t', session)],
    ['echo $$ > pids; echo ready; cat', () => legate.tmux('kill-server')],
    [stubborn, (session) => process.kill(Number(legate.tmux('display', '-p', '-t', session, '#{pane_pid}')), 9)],
  ];
  for (const [command, kill] of kills) {
    const { task_id, tmux_session } = await legate.call('task_command', { command, wait_for: 'ready', ...WAIT });
    kill(tmux_session);
    const task = await legate.wait(task_id);
    expect(task).toMatchObject({ status: 'failed', error_kind: 'interrupted' });
    expect(task.exit_code).toBeUndefined();
    expect(logOf(task)).toMatch(/\nexit:1\n$/);
    expect(pidsIn(legate.read('pids')).filter(findProcess)).toEqual([]);
  }
});

test('cancel and timeout end the whole tree', async () => {
  const legate = await useTmux();
  const tree = `setsid sleep 600 & a=$!; (trap '' TERM HUP; exec env -i sleep 600) & echo $$ $a $! > pids; echo ready; wait`;
  const { task_id } = await legate.call('task_command', { command: tree, wait_for: 'ready', ...WAIT });
  expect(await legate.call('task_control', { task_id, action: 'cancel' })).toMatchObject({ status: 'cancelled' });
  expect(pidsIn(legate.read('pids')).filter(findProcess)).toEqual([]);

  const late = await legate.call('task_command', { command: tree, timeout_seconds: 3, ...WAIT });
  expect(late.status).toBe('timed_out');
  expect(pidsIn(legate.read('pids')).filter(findProcess)).toEqual([]);
  await eventually(() => legate.sessions().length === 0);
});

test('a command runs once through daemon restarts, and its end is picked up afterwards', async () => {
  const legate = await useTmux();
  const command = `echo run >> runs; echo before; ${UNTIL_GO}; echo after; exit 42`;
  const { task_id } = await legate.call('task_command', { command, wait_for: 'before', ...WAIT });
  await legate.cli(['daemon', 'stop']);
  expect(await legate.call('task_status', { task_id, wait_seconds: 0 })).toMatchObject({ status: 'running' });
  await legate.killDaemon();
  legate.write({ go: '' });
  await eventually(() => legate.sessions().length === 0);
  const over = Date.now();

  const task = await legate.wait(task_id);
  expect(task).toMatchObject({ status: 'failed', exit_code: 42 });
  expect(legate.read('runs')).toBe('run\n');
  expect(logOf(task)).toMatch(/\nbefore\nafter\n.*\nexit:42\n$/);
  const { ended_at } = JSON.parse((await legate.cli(['jobs', task_id, '--json'])).stdout);
  expect(Date.parse(ended_at)).toBeLessThanOrEqual(over);
});

test('with no daemon the time limit still holds, and the next daemon can cancel', async () => {
  const legate = await useTmux();
  const start = (args) => legate.call('task_command', { command: 'echo $$; sleep 600', wait_for: '\\d\\n', ...args });
  const endless = await start(WAIT);
  const limited = await start({ timeout_seconds: 8, ...WAIT });
  await legate.killDaemon();
  await eventually(() => !legate.sessions().includes(limited.tmux_session));
  expect((await legate.wait(limited.task_id)).status).toBe('timed_out');
  await legate.call('task_control', { task_id: endless.task_id, action: 'cancel' });
  expect(findProcess(Number(endless.output))).toBeUndefined();
});

test("it gets the caller's environment, and no value is listed or stored", async () => {
  const legate = await useTmux({ env: { MY_API_KEY: KEY, MINE: 'callers', CLAUDECODE: '1' } });
  legate.tmux('new-session', '-d', '-s', 'old', 'sleep 600', ';', 'set-environment', '-g', 'SERVERS', 'stale');
  const slowly = `printf %s "\${MY_API_KEY:0:9}"; sleep 0.2; echo "\${MY_API_KEY:9}"`;
  const command = `env; ${slowly}; echo ready; ${UNTIL_GO}; exit 1`;
  const env = { DEPLOY_TOKEN: OTHER_KEY, PLAIN: 'plain-value' };
  const started = await legate.call('task_command', { command, env, wait_for: 'ready', ...WAIT });
  const listed = listProcesses().map(({ pid }) =>
    existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/cmdline`) : '',
  );
  const exposed = [...listed, legate.tmux('show-environment', '-t', started.tmux_session)].join('\n');
  for (const value of [KEY, OTHER_KEY, 'plain-value']) expect(exposed).not.toContain(value);

  legate.write({ go: '' });
  const log = logOf(await legate.wait(started.task_id));
  for (const line of ['MINE=callers', 'PLAIN=plain-value', 'DEPLOY_TOKEN=[secret:DEPLOY_TOKEN]', '[secret:MY_API_KEY]'])
    expect(log).toContain(`\n${line}\n`);
  expect(log).not.toMatch(/SERVERS|CLAUDECODE|TMUX_PANE/);
  const files = readdirSync(legate.home, { recursive: true }).map((name) => join(legate.home, name));
  const stored = files.flatMap((path) => (statSync(path).isFile() ? readFileSync(path, 'latin1') : [])).join('');
  for (const key of [KEY, OTHER_KEY]) expect(stored.includes(key)).toBe(false);

  const retry = async () => {
    await legate.call('task_control', { task_id: started.task_id, action: 'retry' });
    return legate.wait(started.task_id);
  };
  expect(logOf(await retry())).toContain('PLAIN=plain-value');
  await legate.killDaemon();
  expect((await retry()).error).toContain('Start the command anew');
});

test('wait_for returns on a match in the output alone, on quiet, or at the end', async () => {
  const legate = await useTmux();
  const command = `printf '\\033[1mlistening\\033[0m on 80'; ${UNTIL_GO}; echo; echo closing`;
  const task = await legate.call('task_command', { command, wait_for: 'listening on \\d+', ...WAIT });
  expect(task).toMatchObject({ status: 'running', waited: 'matched', output: 'listening on 80' });
  expect(task.follow).toBe(`legate logs ${task.task_id} --follow`);
  expect(task.attach).toContain(`attach -t =${task.tmux_session}`);
  const wait = async (args) => (await legate.call('task_status', { task_id: task.task_id, ...WAIT, ...args })).waited;
  expect(await wait({ wait_for: 'closing', wait_seconds: 0.2 })).toBe('gave_up');
  expect(await wait({ wait_for: 'closing', quiet_seconds: 0.2 })).toBe('quiet');
  legate.write({ go: '' });
  expect(await wait({ wait_for: 'completed|exit' })).toBe('ended');
  expect(await legate.refusal('task_command', { command, wait_for: '(' })).toContain('not a regular expression');
  const endless = { command: `echo ${'a'.repeat(60)}b`, wait_for: '(a+)+$' };
  expect(await legate.refusal('task_command', { ...endless, ...WAIT })).toContain('too slow');
});

test('legate attach shows the pane, and what is typed there reaches the command', async () => {
  const legate = await useTmux();
  const command = 'echo Name?; read name; echo "hello $name"; sleep 600';
  const { task_id } = await legate.call('task_command', { command, wait_for: 'Name', ...WAIT });
  expect((await legate.cli(['attach', task_id])).stderr).toContain('needs a terminal');
  const variables = [`LEGATE_HOME=${legate.home}`, 'TMUX='];
  legate.open('user', 'env', ...variables, process.execPath, LEGATE, 'attach', task_id.slice(0, 6));
  await legate.shows('user', 'Name?');
  legate.press('user', 'Ada', 'Enter');
  await legate.shows('user', 'hello Ada');
  legate.press('user', 'C-c');
  expect(await legate.wait(task_id)).toMatchObject({ status: 'failed', exit_code: 130 });
  expect((await legate.cli(['attach', task_id])).stderr).toContain('is failed');
});

test('without tmux it runs as a plain process, takes no slot and logs all its output', async () => {
  const legate = await useTmux();
  legate.configure('max_workers = 1\n[tmux]\ncommand = "/no/such/tmux"');
  const command = `seq 300000; ${UNTIL_GO}`;
  const start = () => legate.call('task_command', { command, wait_for: '^300000$', ...WAIT });
  const [first, second] = await Promise.all([start(), start()]);
  expect([first.waited, second.waited]).toEqual(['matched', 'matched']);
  expect(first.attach).toContain('Attaching needs tmux');
  expect((await legate.cli(['attach', first.task_id])).stderr).toContain('attaching needs tmux');
  await legate.killDaemon();
  legate.write({ go: '' });
  await legate.wait(second.task_id);
  const task = await legate.wait(first.task_id);
  expect(task.status).toBe('completed');
  expect(logOf(task).includes(Array.from({ length: 300_000 }, (_, index) => `\n${index + 1}`).join(''))).toBe(true);
});

test("the user's deny rules apply", async () => {
  const legate = await useTmux({ config: '[policy]\ndeny = ["touch *"]' });
  for (const args of [{ command: 'true && touch made' }, { command: '$DO made', env: { DO: 'touch' } }])
    expect(await legate.refusal('task_command', args)).toContain('is denied');
  expect((await legate.call('task_status')).tasks).toEqual([]);
});

test('a child runs only what it may, and its command has its rights', async () => {
  const legate = await useTmux({ config: '[policy]\nallow = ["sh probe.sh"]', script: [{ hang: true }] });
  legate.write({ 'probe.sh': 'echo "is $LEGATE_SESSION"; env -u LEGATE_SESSION legate pilot --session any' });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Go.', permission_mode: 'auto', wait_seconds: 0 });
  const child = await legate.connect({ env: { ...legate.env, LEGATE_SESSION: session_id } });
  const refused = [
    { command: 'some-unknown-program' },
    { command: 'ls', env: { PATH: '.' } },
    { command: 'ls', env: { BASH_ENV: 'probe.sh' } },
    { command: 'ls', env: { LD_PRELOAD: './a.so' } },
    { command: 'ls', env: { LEGATE_SESSION: '' } },
    { command: 'ls', cwd: legate.scratch.home },
  ];
  for (const args of refused) expect(await child.refusal('task_command', args)).toContain('A child cannot');
  expect(await child.refusal('task_pilot', { tmux_session: 'any' })).toContain('A child cannot start a pilot');
  const { report } = await child.call('task_command', { command: 'sh probe.sh', env: { CI: '1' }, ...WAIT });
  expect(report).toContain(`is ${session_id}`);
  expect(report).toContain('A child cannot start a pilot');
});

test('notify shows one desktop notice for a command, an agent task or a flow', async () => {
  const legate = await useTmux();
  const bin = join(legate.scratch.root, 'bin');
  const script = `#!/bin/sh\necho "$*" >> '${legate.cwd}/notices'\n`;
  writeFiles(bin, { 'notify-send': script, osascript: script });
  for (const name of readdirSync(bin)) chmodSync(join(bin, name), 0o755);
  const host = await legate.connect({ env: { ...legate.env, PATH: `${bin}:${SYSTEM_PATH}` } });
  await host.call('task_command', { command: 'true', name: 'silent', ...WAIT });
  await host.call('task_command', { command: 'exit 3', name: '$(loud)', notify: true, ...WAIT });
  await host.call('task', { prompt: 'Work.', name: 'agent', notify: true, ...WAIT });
  await host.call('task_flow', { route: 'chain', steps: [{ prompt: 'Work.' }], name: 'flow', notify: true, ...WAIT });
  await eventually(() => legate.exists('notices') && legate.read('notices').includes('flow'));
  expect(legate.read('notices').trim().split('\n').toSorted()).toEqual([
    expect.stringContaining('Legate: completed agent'),
    expect.stringContaining('Legate: completed flow'),
    expect.stringMatching(/Legate: failed \$\(loud\) .*code 3/),
  ]);
});
