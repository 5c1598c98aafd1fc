import { eventually, type Legate, openLegate, type Setup, WAIT } from './installation.ts';
import type { Postgres } from './postgres.ts';

interface WorkerSetup extends Setup {
  slots?: number;
  /** Lines for `[cluster]`. */
  cluster?: string;
}

export type Cluster = Awaited<ReturnType<typeof openCluster>>;

/** A caller and a database. Each worker that joins has a home, a daemon, an agent and a clone of its own. */
export async function openCluster(postgres: Postgres, setup: Setup = {}) {
  const database = await postgres.createDatabase();
  const env = { LEGATE_CLUSTER_URL: database.url, ...setup.env };
  const caller = await openLegate({ files: { 'notes.txt': 'old\n' }, ...setup, env });
  caller.configure(`${setup.config ?? ''}\n[projects]\nshop = ${JSON.stringify(caller.cwd)}`);
  const closers: (() => Promise<void>)[] = [];
  const machines = async () => (await caller.call('pool')).machines;

  async function addWorker(name: string, { slots = 2, cluster = '', config = '', ...own }: WorkerSetup = {}) {
    const legate = await openLegate(own);
    legate.scratch.git('clone', '-q', caller.cwd, '.');
    legate.scratch.git('remote', 'remove', 'origin');
    legate.configure(`max_workers = ${slots}\n${config}
      [projects]\nshop = ${JSON.stringify(legate.cwd)}
      [cluster]\nurl = "${database.url}"\nmachine = "${name}"\n${cluster}`);
    let running: ReturnType<Legate['cli']>;
    const worker = {
      ...legate,
      /** What `legate worker` has printed since it last started. */
      said: '',
      async start() {
        worker.said = '';
        running = legate.cli(['worker'], { forceKillAfterDelay: false });
        for (const stream of [running.stdout, running.stderr]) stream.on('data', (text) => (worker.said += text));
        await eventually(() => worker.said.includes('Joined') || running.exitCode !== null);
        if (running.exitCode !== null) throw new Error((await running).stderr);
      },
      signal: (signal: NodeJS.Signals) => running.kill(signal),
      pid: () => running.pid,
      ended: () => running,
      /** As a power cut would. */
      async kill() {
        running.kill('SIGKILL');
        await running;
        await legate.killDaemon();
      },
      tasks: async () => (await legate.call('task_status')).tasks,
    };
    closers.push(async () => {
      running.kill('SIGKILL');
      await running;
      await legate.close();
    });
    await worker.start();
    return worker;
  }

  return {
    caller,
    database,
    addWorker,
    machines,
    send: (args: object) => caller.call('task', { prompt: 'Do the work.', project: 'shop', machine: 'any', ...args }),
    run: (args: object) => caller.runTask({ project: 'shop', machine: 'any', ...args }),
    approve: (view, decision = 'allow_once', reason?: string) =>
      caller.call('cli_approve', { approval_id: view.pending_approvals[0].approval_id, decision, reason, ...WAIT }),
    log: async (id: string) => (await caller.cli(['logs', id])).stdout,
    close: () => Promise.all([caller.close(), ...closers.map((close) => close())]),
  };
}
