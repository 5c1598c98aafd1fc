import { spawn } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { findProcess } from '../../src/system/process-table.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, type Legate, useLegate, WAIT } from '../support/legate.ts';
import { inOrder, pause } from '../support/plays.ts';
import { USES_PS, writeFiles } from '../support/scratch.ts';
import { allow, delegate, gone, noChildren, processesOf, signal, withDatabase } from './support.ts';

test('20 clients that start the daemon at once end up with one, and each is served', async () => {
  const legate = await useLegate();
  const keys = Array.from({ length: 20 }, (_, index) => `key${index}`);
  const hosts = await Promise.all(keys.map(() => legate.connect()));
  await Promise.all(hosts.map((host, at) => host.call('pool', { action: 'context_set', key: keys[at], value: 'v' })));
  expect(Object.keys((await legate.call('pool', { action: 'context_list' })).context).sort()).toEqual(keys.sort());
  await eventually(() => processesOf(legate, 'run').length === 1);
});

test('a stale socket, lock or proof does not stand in the way, and a socket that is deleted comes back', async () => {
  const legate = await useLegate();
  const [socket, lock, proof] = ['daemon.sock', 'daemon.lock', 'caller-1'].map((name) => join(legate.home, name));
  const { task_id } = await legate.runTask({});
  await legate.killDaemon();
  expect((await legate.wait(task_id)).status).toBe('completed');

  await legate.killDaemon();
  rmSync(socket);
  for (const file of [socket, lock, proof]) writeFileSync(file, `${process.pid}\n`.repeat(1000));
  expect((await legate.wait(task_id)).status).toBe('completed');
  expect(readdirSync(legate.home)).not.toContain('caller-1');

  const pid = await legate.daemonPid();
  rmSync(socket);
  expect((await legate.cli(['jobs'])).exitCode).toBe(0);
  expect(await legate.daemonPid()).toBe(pid);
});

test('a daemon whose lock and socket are deleted leaves the work to the next one', async () => {
  const legate = await useLegate({ script: [{ hang: true }] });
  const { task_id } = await legate.call('task', { prompt: 'Do the work.' });
  await eventually(() => legate.rig.requests.length === 1);
  const first = await legate.daemonPid();
  signal([first], 'SIGSTOP');
  for (const name of ['daemon.lock', 'daemon.sock']) rmSync(join(legate.home, name));
  const other = await legate.connect();
  expect((await other.call('task_status', { task_id, ...WAIT })).status).toBe('completed');
  signal([first], 'SIGCONT');
  await gone([first]);
  expect((await other.call('task_status', { task_id })).status).toBe('completed');
});

test('children are ended by the watchdog, or by the next daemon if that died too', async () => {
  const orphan = { run: `${USES_PS ? '' : 'env -i'} setsid sleep 600 >/dev/null 2>&1 & echo $! > orphan` };
  const legate = await useLegate({ script: ({ fresh }) => (fresh.includes('Do the work') ? orphan : { hang: true }) });
  for (const isWatched of [true, false]) {
    const asked = legate.rig.requests.length;
    const { session_id, pending_approvals } = await delegate(legate);
    await legate.call('cli_approve', {
      approval_id: pending_approvals[0].approval_id,
      decision: 'allow_once',
      wait_seconds: 0,
    });
    await eventually(() => legate.rig.requests.length === asked + 2);
    const children = [...legate.children().map(({ pid }) => pid), Number(legate.read('orphan'))];
    const daemon = processesOf(legate, 'run');
    // Stopped first, so that it cannot replace its watchdog.
    signal(daemon, 'SIGSTOP');
    signal([...(isWatched ? [] : processesOf(legate, 'watchdog')), ...daemon]);
    await gone(isWatched ? children : daemon);
    expect(await legate.call('cli_status', { session_id })).toMatchObject({
      status: 'failed',
      error_kind: 'interrupted',
    });
    expect(children.filter((pid) => findProcess(pid))).toEqual([]);
  }
});

test('a recorded process id that now belongs to something else is left alone', async () => {
  const legate = await useLegate();
  await legate.runTask({});
  await legate.killDaemon();
  const bystander = spawn('sleep', ['600'], { detached: true, stdio: 'ignore' });
  onTestFinished(() => void bystander.kill());
  const tree = { tag: 'gone', root: { pid: bystander.pid, started: findProcess(process.pid).started } };
  withDatabase(legate, (db) => db.prepare('INSERT INTO process_trees VALUES (?, ?)').run('gone', JSON.stringify(tree)));
  await legate.call('task_status');
  expect(findProcess(bystander.pid)).toBeDefined();
  expect(withDatabase(legate, (db) => db.prepare('SELECT * FROM process_trees').all())).toEqual([]);
});

test('a newer client is served by the old daemon until its work is done, and then by a new one', async () => {
  const thinking = pause();
  const legate = await useLegate({ script: inOrder([thinking.step]) });
  const { task_id } = await legate.call('task', { prompt: 'Do the work.' });
  await thinking.reached;
  const old = await legate.daemonPid();
  const newer = await legate.connect({ command: [process.execPath, install(legate, '99.0.0'), 'mcp'] });
  expect((await newer.call('task_status', { task_id, wait_seconds: 0 })).status).toBe('running');
  expect(await legate.daemonPid()).toBe(old);

  thinking.release();
  await gone([old]);
  expect((await newer.call('task_status', { task_id })).status).toBe('completed');
  expect((await legate.runTask({})).status).toBe('completed');
  expect(JSON.parse((await legate.cli(['daemon', 'status', '--json'])).stdout).version).toBe('99.0.0');
  expect(legate.logsOf(task_id)).toHaveLength(1);
});

test('a server whose files an upgrade has replaced can still start the daemon', async () => {
  const legate = await useLegate();
  const main = install(legate, '0.0.1');
  const host = await legate.connect({ command: [process.execPath, main, 'mcp'] });
  rmSync(dirname(main), { recursive: true });
  symlinkSync(dirname(install(legate, '0.0.2')), dirname(main));
  expect((await host.call('task_status')).tasks).toEqual([]);
});

test("each host's work runs in that host's environment, also when it is retried or resumed", async () => {
  const show = { run: 'echo "$WHO/$ONLY_FIRST" >> who' };
  const legate = await useLegate({
    env: { WHO: 'first', ONLY_FIRST: 'yes' },
    script: [show, { say: 'Shown.' }, { fault: 'crash' }, { say: 'Shown.' }, show],
  });
  const { ONLY_FIRST: _, ...shared } = legate.env;
  const second = await legate.connect({ env: { ...shared, WHO: 'second' } });
  const { session_id } = await allow(legate, await delegate(legate));
  await second.call('task', { prompt: 'Do it.', verify: show.run, mode: 'sync' });
  await legate.killDaemon();
  await legate.call('task_status');
  await allow(legate, await second.call('cli_respond', { session_id, message: 'Again.', ...WAIT }));
  // The first session, the check before and after the work, and the resumed session.
  expect(legate.read('who')).toBe('first/yes\nsecond/\nsecond/\nsecond/\n');
});

test('a task that the daemon dies under again and again is given up, and can be retried', async () => {
  let isDeadly = true;
  const legate = await useLegate({
    script() {
      if (isDeadly) signal(processesOf(legate, 'run'));
      return { say: 'done' };
    },
  });
  const { task_id } = await legate.call('task', { prompt: 'Do the work.' });
  const task = await eventually(() => legate.wait(task_id).catch(() => undefined), 150);
  expect(task).toMatchObject({ status: 'failed', error: expect.stringContaining('The daemon died 10 times') });
  expect(legate.rig.requests).toHaveLength(LIMITS.daemonDeaths);
  isDeadly = false;
  await legate.call('task_control', { task_id, action: 'retry' });
  expect((await legate.wait(task_id)).status).toBe('completed');
});

test('a cancel that the daemon dies in the middle of still holds', async () => {
  const legate = await useLegate({ script: [{ fault: 'never_exits' }, { run: 'ls' }] });
  const { task_id, session_id } = await legate.runTask({ permission_mode: 'safe', reviewer: 'parent' });
  const daemon = processesOf(legate, 'run');
  const cancelling = legate.host.raw('task_control', { task_id, action: 'cancel' });
  await eventually(async () => (await legate.call('cli_status', { session_id, wait_seconds: 0 })).status === 'closed');
  signal(daemon);
  await cancelling;
  expect((await legate.wait(task_id)).status).toBe('cancelled');
  expect(legate.rig.requests).toHaveLength(2);
  await noChildren(legate);
});

test('a check that passed before the daemon died, and fails after, does not leave the task verified', async () => {
  const legate = await useLegate({ script: [{ fault: 'never_exits' }] });
  legate.write({ green: '' });
  const { task_id } = await legate.call('task', { prompt: 'Do the work.', verify: 'test -f green', max_rounds: 1 });
  const daemon = processesOf(legate, 'run');
  const isVerified = (db) => db.prepare("SELECT record ->> 'verified' FROM tasks").pluck().get();
  await eventually(() => withDatabase(legate, isVerified));
  signal(daemon);
  rmSync(join(legate.cwd, 'green'));
  expect(await legate.wait(task_id)).toMatchObject({ status: 'failed', verified: false });
});

/** A copy of the built package as another version, whose files have other names. */
function install({ scratch }: Legate, version: string): string {
  const [built, root] = [dirname(LEGATE), join(scratch.root, version)];
  cpSync(join(built, '../package.json'), join(root, 'package.json'));
  symlinkSync(join(built, '../node_modules'), join(root, 'node_modules'));
  const own = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version;
  const renamed = (text: string) => text.replace(/(-[A-Z\d]{8})\.mjs/g, `$1-${version}.mjs`);
  const files = readdirSync(built).filter((name) => /\.(m?js|json)$/.test(name));
  const textOf = (name: string) =>
    readFileSync(join(built, name), 'utf8').replaceAll(`version:"${own}"`, `version:"${version}"`);
  writeFiles(join(root, 'dist'), Object.fromEntries(files.map((name) => [renamed(name), renamed(textOf(name))])));
  return join(root, 'dist', 'legate.js');
}
