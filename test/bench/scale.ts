import assert from 'node:assert';
import { join } from 'node:path';
import { idFrom } from '../../src/core/ids.ts';
import { openStore } from '../../src/store/store.ts';
import { type Legate, WAIT } from '../support/installation.ts';
import { medians, type Row, timed, withLegate } from './measure.ts';

const [FEW, MANY] = [1000, 100_000];
const WORDS = 'parser cache login refund search export billing router queue schema upload locale'.split(' ');

/** Copies of one really finished task, with its events, under other ids and texts. */
async function fill(legate: Legate, count: number): Promise<string> {
  const { task_id } = await legate.runTask({ verify: 'true' });
  await legate.cli(['daemon', 'stop']);
  const store = openStore(join(legate.home, 'legate.db'));
  const task = store.tasks.get(task_id);
  const events = store.events.after({ taskId: task_id }, 0, 100);
  store.commit(() => {
    for (let index = 1; index < count; index++) {
      const id = idFrom('t', String(index));
      const prompt = `Fix the ${WORDS[index % 12]} in the ${WORDS[index % 11]} module, case ${index}.`;
      store.tasks.insert({ ...task, id, name: prompt, title: prompt, sessionId: undefined }, prompt);
      store.tasks.setResult(
        id,
        `The ${WORDS[index % 7]} was wrong${index % (count / 10) === 1 ? ', by a zeppelin' : ''}.`,
      );
      for (const { seq: _, at: __, sessionId: ___, ...event } of events) store.events.append({ taskId: id }, event);
    }
  });
  store.db.close();
  return task_id;
}

async function dispatch(legate: Legate): Promise<number> {
  const started = performance.now();
  const { task_id } = await legate.call('task', { prompt: 'Start.' });
  while ((await legate.call('task_status', { task_id, wait_seconds: 0 })).status === 'queued');
  const ms = performance.now() - started;
  assert.strictEqual((await legate.call('task_status', { task_id, ...WAIT })).status, 'completed');
  return ms;
}

async function daemonStart(legate: Legate): Promise<number> {
  await legate.cli(['daemon', 'stop']);
  return timed(() => legate.call('pool'));
}

export const scale = () =>
  withLegate({}, (few) =>
    withLegate({}, async (many): Promise<Row[]> => {
      const ids = new Map([
        [few, await fill(few, FEW)],
        [many, await fill(many, MANY)],
      ]);
      const status = (args: (legate: Legate) => object) => (legate: Legate) =>
        timed(() => legate.call('task_status', args(legate)));
      const measures = [
        ['Status', 500, status((legate) => ({ task_id: ids.get(legate) }))],
        ['List', 500, status(() => ({}))],
        ['Search, common words', 300, status(() => ({ query: 'login module' }))],
        ['Search, a rare word', 300, status(() => ({ query: 'Zeppelin' }))],
        ['Dispatch', 30, dispatch],
        ['Daemon start', 10, daemonStart],
      ] as const;
      const rows = [];
      for (const [name, count, sample] of measures) {
        const [value, small] = await medians(count, [() => sample(many), () => sample(few)]);
        rows.push({
          measure: `${name}, 100,000 tasks`,
          value,
          unit: 'ms',
          baseline: { name: '1,000 tasks', value: small },
          target: { atMost: 2 },
        });
      }
      return rows;
    }),
  );
