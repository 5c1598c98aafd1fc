import assert from 'node:assert';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { openStore } from '../../src/store/store.ts';
import { quantile, type Row, timed, withLegate } from './measure.ts';

const TASKS = 100_000;
const SAMPLES = 1000;
/** Longer than a connection may take, so that it covers one that times out and the next. */
const SILENT_MS = 15_000;

const rowFor = (measure: string, samples: number[]): Row => ({
  measure,
  value: quantile(samples, 0.99),
  unit: 'ms',
  target: { atMost: 20 },
});

const duringMetrics = () =>
  withLegate({}, async (legate) => {
    const { task_id } = await legate.runTask({ tags: ['bench'] });
    await legate.cli(['daemon', 'stop']);
    const store = openStore(join(legate.home, 'legate.db'));
    const [[row]] = store.measurements.pagesSince(0);
    store.commit(() => {
      for (let index = 1; index < TASKS; index++) {
        const own = { taskId: `t_${index}`, project: `project-${index % 20}`, durationMs: (index * 7919) % 3_600_000 };
        store.measurements.save({ ...row, ...own, endedAt: row.endedAt - index * 5000 });
      }
    });
    store.db.close();
    const status = () => legate.call('task_status', { task_id });
    await status();
    const other = await legate.connect();
    const samples = [];
    while (samples.length < SAMPLES) {
      let isOver = false;
      const metrics = other.call('pool', { action: 'metrics' }).finally(() => (isOver = true));
      while (!isOver) samples.push(await timed(status));
      assert.strictEqual((await metrics).total.count, TASKS);
    }
    return rowFor('Status p99, during metrics of 100,000 tasks', samples);
  });

/** The database is a port that takes connections and says nothing. */
async function duringSilence(): Promise<Row> {
  const server = createServer((socket) => socket.on('error', () => {}).resume());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const config = `[cluster]\nurl = "postgres://bench@127.0.0.1:${(server.address() as AddressInfo).port}/bench"`;
  return withLegate({ config }, async (legate) => {
    const samples = [];
    for (const end = performance.now() + SILENT_MS; performance.now() < end; )
      samples.push(await timed(async () => assert((await legate.call('pool')).cluster_error)));
    return rowFor('Pool status p99, cluster database silent', samples);
  }).finally(() => server.close());
}

export const unblocked = async (): Promise<Row[]> => [await duringMetrics(), await duringSilence()];
