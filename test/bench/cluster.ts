// Dispatch latency, throughput and the database's load, with scripted stand-ins: npm run bench:cluster
import { cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Cluster, openCluster } from '../support/cluster.ts';
import { eventually, WAIT } from '../support/installation.ts';
import { startPostgres } from '../support/postgres.ts';
import { median, megabytesOf } from './measure.ts';

const SAMPLES = 15;
const SLOTS = 2;
const WAVES = 3;
const SLEEP_SECONDS = 5;
const IDLE_SECONDS = 20;

const postgres = await startPostgres({ isDurable: true });
console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)} at the start`,
);
try {
  await latency();
  const rows = [];
  for (const workers of [1, 2, 4]) rows.push(await throughput(workers));
  console.table(rows);
} finally {
  await postgres.close();
}
console.log(`Load ${loadavg()[0].toFixed(1)} at the end`);

/** One task at a time, each with one held command, at home and on one worker. */
async function latency() {
  let heard: number[] = [];
  const script = ({ toolResults }) => {
    heard.push(performance.now());
    return toolResults.length > 0 ? { say: 'done' } : { run: 'touch made.txt' };
  };
  const cluster = await openCluster(postgres, { script });
  try {
    await cluster.addWorker('one', { script });
    const { caller } = cluster;
    const rows = {};
    for (const machine of [undefined, 'one']) {
      const samples = [];
      for (let sample = 0; sample <= SAMPLES; sample++) {
        heard = [];
        const sent = performance.now();
        const held = await cluster.run({ machine, worktree: true, permission_mode: 'safe', reviewer: 'parent' });
        const shown = performance.now();
        await cluster.approve(held);
        requireCompleted([await caller.wait(held.task_id)]);
        const times = {
          'call to first model request': heard[0] - sent,
          'model reply to approval shown': shown - heard[0],
          'approval to next model request': heard[1] - shown,
          'last reply to report': performance.now() - heard[1],
        };
        // The first one warms up.
        if (sample > 0) samples.push(times);
      }
      for (const step of Object.keys(samples[0])) {
        const times = samples.map((each) => Math.round(each[step]));
        const where = machine ? 'remote' : 'local';
        rows[step] = {
          ...rows[step],
          [`${where} median ms`]: median(times),
          [`${where} max ms`]: Math.max(...times),
        };
      }
    }
    console.table(rows);
  } finally {
    await cluster.close();
  }
}

async function throughput(workers: number) {
  const script = () => sleep(SLEEP_SECONDS * 1000, { say: 'done' });
  const cluster = await openCluster(postgres);
  try {
    const names = Array.from({ length: workers }, (_, index) => `worker-${index + 1}`);
    const joined = await Promise.all(names.map((name) => cluster.addWorker(name, { script, slots: SLOTS })));
    const idle = await idleLoad(cluster);

    const count = workers * SLOTS * WAVES;
    const started = performance.now();
    const task_ids = [];
    for (let task = 0; task < count; task++) task_ids.push((await cluster.send({})).task_id);
    requireCompleted((await cluster.caller.call('task_status', { task_ids, ...WAIT })).tasks);
    const seconds = (performance.now() - started) / 1000;

    const [{ connections }] = await cluster.database.query(
      "SELECT count(*) AS connections FROM pg_stat_activity WHERE usename = 'legate' AND datname = current_database()",
    );
    await eventually(async () => (await cluster.database.query('SELECT 1 FROM legate.workflow_status')).length === 0);
    return {
      workers,
      tasks: count,
      seconds: Number(seconds.toFixed(1)),
      'tasks/min': Number(((count / seconds) * 60).toFixed(1)),
      'of ideal': `${Math.round(((WAVES * SLEEP_SECONDS) / seconds) * 100)}%`,
      'idle transactions/s': idle,
      connections: Number(connections),
      'worker MB': Math.round(megabytesOf(joined[0].pid(), 'VmRSS')),
    };
  } finally {
    await cluster.close();
  }
}

async function idleLoad({ database }: Cluster) {
  const sql = 'SELECT xact_commit + xact_rollback AS count FROM pg_stat_database WHERE datname = current_database()';
  const transactions = async () => Number((await database.query(sql))[0].count);
  // PostgreSQL reports a quiet connection's counts up to 10 s late.
  await sleep(11_000);
  const before = await transactions();
  await sleep(IDLE_SECONDS * 1000);
  return Math.round(((await transactions()) - before) / IDLE_SECONDS);
}

function requireCompleted(views) {
  const other = views.find(({ status }) => status !== 'completed');
  if (other) throw new Error(`A task is ${other.status}: ${other.error}`);
}
