import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LEGATE } from '../support/host.ts';
import type { Setup } from '../support/installation.ts';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { testWith } from '../support/needs.ts';
import { inOrder, pause } from '../support/plays.ts';
import { allow, delegate, gone, noChildren, processesOf, signal, withDatabase } from './support.ts';

const UNSHARE = ['unshare', '--map-root-user', '--mount'];
const diskTest = testWith(spawnSync(UNSHARE[0], [...UNSHARE.slice(1), 'true']).status === 0 ? 'unshare' : undefined);
const DISK_FULL = /the disk is full.*Nothing stored was lost\. Free some space/;
const prompt = 'Do the work.';

/** A host, and with it the daemon, whose LEGATE_HOME is a small disk that only they see. */
async function onSmallDisk(setup?: Setup) {
  const legate = await useLegate(setup);
  const mount =
    'c=$(cat "$0/config.toml") && mount -t tmpfs -o size=8m tmpfs "$0" && echo "$c" > "$0/config.toml" && exec "$@"';
  const host = await legate.connect({
    command: [...UNSHARE, 'bash', '-c', mount, legate.home, process.execPath, LEGATE, 'mcp'],
  });
  onTestFinished(() => signal([...processesOf(legate, 'watchdog'), ...processesOf(legate, 'run')]));
  const filler = join(`/proc/${host.pid}/root`, legate.home, 'filler');
  return {
    ...legate,
    ...host,
    fill: () => expect(() => writeFileSync(filler, Buffer.alloc(2 ** 23))).toThrow('ENOSPC'),
    free: () => rmSync(filler),
  };
}

diskTest('a full disk refuses new work, and what is stored can still be read', async () => {
  const legate = await onSmallDisk();
  const { task_id } = await legate.call('task', { prompt, mode: 'sync' });
  legate.fill();
  expect(await legate.refusal('task', { prompt })).toMatch(DISK_FULL);
  expect(await legate.refusal('cli_delegate', { prompt })).toMatch(DISK_FULL);
  expect((await legate.call('task_status')).tasks).toMatchObject([{ task_id, status: 'completed' }]);
  legate.free();
  expect((await legate.call('task', { prompt, mode: 'sync' })).status).toBe('completed');
  expect(legate.rig.requests).toHaveLength(2);
});

diskTest('when the disk fills under a task, its child is stopped, and it goes on once there is room', async () => {
  const thinking = pause({ run: 'ls && touch unrecorded' });
  const legate = await onSmallDisk({ script: inOrder([thinking.step]) });
  const { task_id } = await legate.call('task', { prompt, verify: 'true' });
  await thinking.reached;
  legate.fill();
  const waiting = legate.refusal('task_status', { task_id, ...WAIT });
  thinking.release();
  expect(await waiting).toMatch(DISK_FULL);
  await noChildren(legate);
  expect(await legate.refusal('task_status', { task_id })).toMatch(DISK_FULL);
  expect(legate.exists('unrecorded')).toBe(false);
  expect(legate.rig.requests).toHaveLength(1);
  legate.free();
  expect(await legate.call('task_status', { task_id, ...WAIT })).toMatchObject({ status: 'completed', verified: true });
});

diskTest('a decision that cannot be stored is refused, and its action does not run', async () => {
  const legate = await onSmallDisk({ script: [{ run: 'touch unrecorded' }] });
  const session = await delegate(legate);
  const { session_id } = session;
  const daemon = processesOf(legate, 'run');
  await eventually(async () => (await legate.call('cli_status', { session_id })).usage.output_tokens > 0);
  legate.fill();
  await expect(allow(legate, session)).rejects.toThrow(DISK_FULL);
  await gone(daemon);
  await noChildren(legate);
  legate.free();
  expect((await legate.call('cli_respond', { session_id, message: 'Go on.', ...WAIT })).status).toBe('idle');
  expect(legate.exists('unrecorded')).toBe(false);
});

test('a database that is damaged, or from a newer version, is refused by every door and kept as it is', async () => {
  const legate = await useLegate();
  const { task_id } = await legate.runTask({});
  await legate.cli(['daemon', 'stop']);
  const file = join(legate.home, 'legate.db');
  const sound = readFileSync(file);
  const tasksPage = withDatabase(legate, (db) =>
    db.prepare("SELECT rootpage FROM sqlite_schema WHERE name = 'tasks'").pluck().get(),
  );
  withDatabase(legate, (db) => db.pragma('user_version = 999'));
  const damaged = /legate\.db is damaged.*It was left as it is/s;
  for (const [bytes, expected] of [
    [readFileSync(file), /newer\s+version\s+of\s+Legate.*Update\s+Legate/s],
    [Buffer.from('Not a database. '.repeat(100)), damaged],
    [sound.subarray(0, sound.length / 2), damaged],
    [Buffer.from(sound).fill(0xff, (tasksPage - 1) * 4096, tasksPage * 4096), damaged],
  ]) {
    writeFileSync(file, bytes);
    expect(await legate.refusal('task', { prompt })).toMatch(expected);
    const { exitCode, stderr } = await legate.cli(['jobs']);
    expect([exitCode > 0, stderr.replace(/\s+/g, ' ')]).toEqual([true, expect.stringMatching(expected)]);
    await legate.cli(['daemon', 'stop']);
    expect(readFileSync(file).equals(bytes)).toBe(true);
  }
  writeFileSync(file, sound);
  expect((await legate.wait(task_id)).status).toBe('completed');
});
