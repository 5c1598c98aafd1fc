import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { pauseBeforeRevival } from '../../src/daemon/revival.ts';
import { eventually, type Legate, useLegate } from '../support/legate.ts';
import { gone, NO_TMUX, processesOf, signal, withDatabase } from './support.ts';

const KEY = 'zq7Xw2Lp9Vb4Nk6Rt1Hy8Jm3Fd5Gs0Cz';
const LONG_PAUSE = '[limits]\nretry_backoff_seconds = 300';

const statusesIn = (legate: Legate): string[] =>
  withDatabase(legate, (db) => db.prepare('SELECT status FROM tasks').pluck().all());

async function kill(legate: Legate) {
  const daemon = processesOf(legate, 'run');
  signal(daemon);
  await gone(daemon);
}

test.each([
  ['by itself, with no client connected', ''],
  ['at a call from a third caller', LONG_PAUSE],
])("a dead daemon comes back %s, and each task has its own caller's environment", async (_, pause) => {
  const legate = await useLegate({ script: [{ hang: true }], config: `max_workers = 1\n${NO_TMUX}${pause}` });
  const ids = [];
  const hosts = [legate.host];
  for (const WHO of ['caller-one', 'caller-two']) {
    const host = await legate.connect({ env: { ...legate.env, WHO, SHOP_KEY: `${KEY}${WHO.at(-1)}` } });
    const verify = `echo "$WHO" > ${WHO}`;
    ids.push((await host.call('task', { prompt: `Use ${KEY}${WHO.at(-1)}.`, verify })).task_id);
    hosts.push(host);
  }
  const command = { command: 'echo "$WHO $GIVEN" > command', env: { GIVEN: 'given-value' }, depends_on: ids };
  await hosts[1].call('task_command', command);
  await eventually(() => legate.rig.requests.length === 1);
  await Promise.all(hosts.map((host) => host.close()));
  rmSync(join(legate.cwd, 'caller-one'));
  await kill(legate);
  if (pause) await legate.cli(['jobs'], { env: { ...legate.env, WHO: 'caller-three' } });

  await eventually(() => statusesIn(legate).every((status) => status === 'completed'));
  expect(['caller-one', 'caller-two', 'command'].map(legate.read)).toEqual([
    'caller-one\n',
    'caller-two\n',
    'caller-one given-value\n',
  ]);
  expect(legate.rig.requests.at(-1).whole).toContain(`Use ${KEY}o.`);
  // The command's end file goes just after its task is settled.
  await eventually(() => readdirSync(join(legate.home, 'commands')).length === 0);
  const files = readdirSync(legate.home, { recursive: true }).map((name) => join(legate.home, name));
  const texts = files.filter((file) => statSync(file).isFile()).map((file) => readFileSync(file, 'latin1'));
  expect(texts.filter((text) => text.includes(KEY) || text.includes('given-value'))).toEqual([]);

  // With nothing left to do, it stays dead.
  await kill(legate);
  await eventually(() => processesOf(legate, 'watchdog').length === 0);
  expect(processesOf(legate, 'run')).toEqual([]);
});

test('a daemon that is stopped, while it runs or while it is dead, or whose home is deleted, stays away', async () => {
  const legate = await useLegate({ config: LONG_PAUSE });
  await legate.call('pool', { action: 'drain' });
  await legate.call('task', { prompt: 'Wait.' });
  const isAway = () => processesOf(legate, 'watchdog').length + processesOf(legate, 'run').length === 0;
  for (const isDead of [false, true]) {
    await legate.call('pool');
    if (isDead) await kill(legate);
    expect((await legate.cli(['daemon', 'stop'])).stdout).toBe('Stopped.');
    await eventually(isAway);
  }
  await legate.call('pool');
  await kill(legate);
  rmSync(legate.home, { recursive: true });
  await eventually(isAway);
  expect(existsSync(legate.home)).toBe(false);
});

test('the pause before each return doubles, up to a limit', () => {
  const pauses = [0, 1, 2, 2000].map((revivals) => pauseBeforeRevival({ revivals, backoffSeconds: 2 }));
  expect(pauses).toEqual([2, 4, 8, LIMITS.revivalPauseSeconds]);
});
