import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { locateHome } from '../../src/config/home.ts';
import { refusalOf } from '../../src/core/failure.ts';
import { callerFor } from '../../src/daemon/identity.ts';
import { wireServices } from '../../src/daemon/services.ts';
import { perform } from '../../src/operations/perform.ts';
import { openStore } from '../../src/store/store.ts';
import { spawnChild } from '../../src/system/spawn.ts';
import { callsOf, prepareHome, type Setup } from './home.ts';

export { WAIT } from './home.ts';
export { eventually } from './installation.ts';
/** For the odd test that needs the command line or a daemon to kill. */
export { useLegate as useBuiltLegate } from './legate.ts';

export type Legate = Awaited<ReturnType<typeof openLegate>>;

/** `openLegate`, closed when the test ends. */
export async function useLegate(setup?: Setup) {
  const legate = await openLegate(setup);
  onTestFinished(() => legate.close());
  return legate;
}

/**
 * The real services and store in this process, with no daemon, socket or MCP server. Agents and checks are real
 * processes. What starts the binary needs the built package: `cli`, `killDaemon`, commands and orchestrators.
 */
export async function openLegate(setup?: Setup) {
  const prepared = await prepareHome(setup);
  const { cwd, env } = prepared;
  const { services, caller, close } = openServices(prepared.home);

  async function connect(options = {}) {
    const hello = { cwd, env, ...options };
    services.store.secrets.learn(hello.env);
    services.scheduler.adopt(hello.env);
    return caller(hello);
  }

  const host = await connect();
  return {
    ...prepared,
    ...callsOf(host),
    host,
    connect,
    /** Calls as the child of this session. That the daemon knows a child when it calls is not tested by this. */
    childOf: (sessionId: string) => caller({ cwd, env }, sessionId),
    async close() {
      await close();
      await prepared.close();
    },
  };
}

/** Recovers nothing and starts no task, so stored work can be read as it lies. */
export function openServices(root: string) {
  const home = locateHome(root);
  const store = openStore(home.database);
  const children = [];
  const services = wireServices(home, store, () => (request) => {
    children.push(spawnChild(request));
    return children.at(-1);
  });
  const closing = new AbortController();

  function caller(hello: { cwd: string; env: object }, sessionId?: string) {
    const answer = async (name: string, args: object) => {
      const call = {
        caller: callerFor(hello, sessionId, services),
        services,
        key: randomUUID(),
        signal: closing.signal,
      };
      return asSent(store.secrets.redactAll(await perform(name, asSent(args), call)));
    };
    const textOf = (error) => `Error: ${store.secrets.redact(refusalOf(error).message)}`;
    return {
      call: (name: string, args = {}) =>
        answer(name, args).catch((cause) => {
          throw new Error(`${name} failed: ${textOf(cause)}`, { cause });
        }),
      refusal: (name: string, args = {}) =>
        answer(name, args).then((result) => {
          throw new Error(`${name} was not refused: ${JSON.stringify(result)}`);
        }, textOf),
    };
  }

  return {
    services,
    caller,
    async close() {
      closing.abort();
      await services.scheduler.stopAll();
      await services.sessions.stopAll();
      await Promise.all(children.map((child) => child.end()));
      store.db.close();
    },
  };
}

function asSent(value: unknown) {
  return JSON.parse(JSON.stringify(value));
}
