import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { dismissWatchdog } from '../../src/client/watchdog-file.ts';
import { locateHome } from '../../src/config/home.ts';
import { findProcess } from '../../src/system/process-table.ts';
import { callsOf, type Setup as HomeSetup, prepareHome } from './home.ts';
import { connectHost, type Host, LEGATE } from './host.ts';

export { type StartRig, WAIT } from './home.ts';

export interface Setup extends HomeSetup {
  /** What runs Legate, in place of this checkout's build. */
  command?: string[];
}

export type Legate = Awaited<ReturnType<typeof openLegate>>;

/** The built package with a home, a project and scripted agents of its own, and one host connected. */
export async function openLegate(setup: Setup = {}) {
  const prepared = await prepareHome(setup);
  const { cwd, env } = prepared;
  const [program, ...start] = setup.command ?? [process.execPath, LEGATE];
  const hosts: Host[] = [];
  const connect = async (options = {}) => {
    const host = await connectHost({ cwd, env, command: [program, ...start, 'mcp'], ...options });
    hosts.push(host);
    return host;
  };
  const cli = (args: string[], options = {}) =>
    execa(program, [...start, ...args], { cwd, env, extendEnv: false, reject: false, input: '', ...options });
  const daemonPid = async (): Promise<number | null> =>
    JSON.parse((await cli(['daemon', 'status', '--json'])).stdout).pid;

  const host = await connect();
  return {
    ...prepared,
    ...callsOf(host),
    host,
    connect,
    cli,
    daemonPid,
    /** For good, as a reboot would: it does not come back by itself, and callers' environments are lost. */
    async killDaemon() {
      const pid = await daemonPid();
      dismissWatchdog(locateHome(prepared.home));
      process.kill(pid, 'SIGKILL');
      await eventually(() => !findProcess(pid));
    },
    async close() {
      await Promise.all(hosts.map((each) => each.close()));
      await cli(['daemon', 'stop']);
      await prepared.close();
    },
  };
}

/** For what no event announces, such as a process being gone. */
export async function eventually<Value>(look: () => Value | Promise<Value>, seconds = 60): Promise<Value> {
  for (const deadline = performance.now() + seconds * 1000; performance.now() < deadline; await sleep(20)) {
    const value = await look();
    if (value) return value;
  }
  throw new Error(`Still not so after ${seconds} s: ${look}`);
}
