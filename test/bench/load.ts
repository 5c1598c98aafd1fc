import assert from 'node:assert';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Legate, WAIT } from '../support/installation.ts';
import { megabytesOf, quantile, type Row, timed, withLegate } from './measure.ts';

async function rowsUnder(
  name: string,
  legate: Legate,
  session_id: string,
  goesOn: (samples: number) => boolean,
): Promise<Row[]> {
  const samples = [];
  while (goesOn(samples.length)) {
    samples.push(await timed(() => legate.call('cli_status', { session_id, wait_seconds: 0 })));
    await sleep(2);
  }
  return [
    {
      measure: `${name}: daemon's peak memory`,
      value: megabytesOf(await legate.daemonPid(), 'VmHWM'),
      unit: 'MB',
      target: { atMost: 150 },
    },
    { measure: `${name}: status p99`, value: quantile(samples, 0.99), unit: 'ms', target: { atMost: 20 } },
  ];
}

/** Each child is alive and in a turn, and asks for something about once in two seconds. */
export function sessions() {
  let isBusy = false;
  const script = async () => {
    if (!isBusy) return { say: 'Ready.' };
    await sleep(1000 + 2000 * Math.random());
    return { read: 'notes.txt' };
  };
  return withLegate({ script, files: { 'notes.txt': 'A note.\n' } }, async (legate) => {
    const ids = [];
    while (ids.length < 100) ids.push((await legate.call('cli_delegate', { prompt: 'Wait.', ...WAIT })).session_id);
    isBusy = true;
    for (const session_id of ids) await legate.call('cli_respond', { session_id, message: 'Work.', wait_seconds: 0 });
    const rows = await rowsUnder('100 live sessions', legate, ids[0], (samples) => samples < 3000);
    assert.strictEqual(legate.children().length, 100);
    return rows;
  });
}

export const flood = () =>
  withLegate(
    { script: [{ say: 'Ready.' }, { fault: 'flood', megabytes: 1024 }, { say: 'Printed.' }] },
    async (legate) => {
      const { session_id } = await legate.call('cli_delegate', { prompt: 'Wait.', ...WAIT });
      let result: string;
      const printing = legate.call('cli_delegate', { prompt: 'Print.', wait_seconds: 500 }).then((view) => {
        result = view.result ?? view.error;
      });
      const rows = await rowsUnder('A child prints 1 GB', legate, session_id, () => !result);
      await printing;
      assert.strictEqual(result, 'Printed.');
      return rows;
    },
  );

export const idle = () =>
  withLegate({}, async (legate): Promise<Row[]> => {
    await legate.runTask({});
    const pid = await legate.daemonPid();
    const wakeUps = () =>
      readdirSync(`/proc/${pid}/task`)
        .map(
          (thread) =>
            /^voluntary_ctxt_switches:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/task/${thread}/status`, 'utf8'))[1],
        )
        .reduce((sum, count) => sum + Number(count), 0);
    // V8 tidies its heap a few times after work ends, and then rests.
    await sleep(45_000);
    const before = wakeUps();
    await sleep(60_000);
    return [
      { measure: 'Idle daemon, in a minute', value: wakeUps() - before, unit: 'wake-ups', target: { atMost: 0 } },
    ];
  });
