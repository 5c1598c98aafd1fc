import { setTimeout as sleep } from 'node:timers/promises';
import { type Home, locateHome } from '../config/home.ts';
import { environmentOf } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { ClientMessage, DaemonMessage } from '../core/protocol.ts';
import type { OperationName, OutputOf, RequestOf } from '../operations/contract/index.ts';
import type { TaskView } from '../operations/contract/views.ts';
import { lineFor } from './call-size.ts';
import { connectToDaemon, type DaemonConnection, type Identity, send } from './connection.ts';
import { startDaemon } from './start-daemon.ts';

type Answer = Extract<DaemonMessage, { type: 'result' | 'error' | 'refused' }> | { type: 'lost' | 'abandoned' };

interface InFlight {
  isRepeatable: boolean;
  settle(answer: Answer): void;
}

const RESENDS = 5;
const RETRY_MS = 25;
/** How long a daemon that holds the lock gets to listen, or to leave, before another is started. */
const RESTART_MS = 500;

/** Calls the daemon: starts it on the first call, and carries calls over to a new one if it dies. */
export class Client {
  private readonly inFlight = new Map<number, InFlight>();
  private linking?: Promise<DaemonConnection>;
  private lastId = 0;

  constructor(
    readonly home: Home = locateHome(),
    private readonly identity: Identity = ownIdentity(),
  ) {}

  call(name: 'task_control', input: RequestOf<'task_control'> & { task_id: string }): Promise<TaskView>;
  call<Name extends OperationName>(name: Name, input: RequestOf<Name>, signal?: AbortSignal): Promise<OutputOf<Name>>;
  call<Name extends OperationName>(name: Name, input: RequestOf<Name>, signal?: AbortSignal): Promise<OutputOf<Name>> {
    return this.callUnchecked(name, input, signal);
  }

  /** For input from outside, which the daemon checks. An abort ends the wait, never the work. */
  async callUnchecked<Name extends OperationName>(
    operation: Name,
    input: unknown,
    signal?: AbortSignal,
  ): Promise<OutputOf<Name>> {
    const key = uniqueKey();
    for (let sends = 0; sends <= RESENDS; sends++) {
      const connection = await this.connection();
      signal?.throwIfAborted();
      const answer = await this.exchange(
        connection,
        { type: 'call', id: ++this.lastId, key, operation, input },
        signal,
      );
      if (answer.type === 'result') return answer.result as OutputOf<Name>;
      if ('error' in answer) throw new LegateError(answer.error.code, answer.error.message);
      signal?.throwIfAborted();
      if (answer.type === 'abandoned') break;
      // A broken connection is given up only at its close event.
      await sleep(RETRY_MS);
    }
    throw new LegateError(
      'unavailable',
      `Legate's daemon died during this call, which may or may not have taken effect. Look at the status before you repeat it; ${this.home.daemonLog} may say why.`,
    );
  }

  /** The process id of the daemon that answers. */
  async daemonPid(): Promise<number> {
    return (await this.connection()).daemon.pid;
  }

  private exchange(
    connection: DaemonConnection,
    call: Extract<ClientMessage, { type: 'call' }>,
    signal?: AbortSignal,
  ): Promise<Answer> {
    const line = lineFor(call);
    const { socket } = connection;
    if (socket.destroyed) return Promise.resolve(connection.farewell ?? { type: 'lost' });
    const { id } = call;
    return new Promise((resolve) => {
      const cancel = () => {
        send(socket, { type: 'cancel', id });
        settle({ type: 'abandoned' });
      };
      const settle = (answer: Answer) => {
        signal?.removeEventListener('abort', cancel);
        this.inFlight.delete(id);
        // An open connection alone does not keep the process alive.
        if (this.inFlight.size === 0) socket.unref();
        resolve(answer);
      };
      signal?.addEventListener('abort', cancel);
      this.inFlight.set(id, { isRepeatable: true, settle });
      socket.ref().write(line);
    });
  }

  private receive(message: DaemonMessage): void {
    const call = 'id' in message ? this.inFlight.get(message.id) : undefined;
    if (call && message.type === 'unrepeatable') call.isRepeatable = false;
    else if (message.type === 'result' || message.type === 'error') call?.settle(message);
  }

  private connection(): Promise<DaemonConnection> {
    this.linking ??= this.connect().catch((error: unknown) => {
      this.linking = undefined;
      throw error;
    });
    return this.linking;
  }

  private async connect(): Promise<DaemonConnection> {
    const deadline = performance.now() + LIMITS.daemonStartSeconds * 1000;
    for (let nextStart = 0, starts = 1, launches = 0; performance.now() < deadline; ) {
      const connection = await connectToDaemon(this.home, this.identity, (message) => this.receive(message));
      if (connection) {
        connection.socket.unref().on('close', () => this.onLost(connection));
        return connection;
      }
      if (performance.now() < nextStart) await sleep(RETRY_MS);
      else if ((await startDaemon(this.home)) === 'taken') nextStart = performance.now() + RESTART_MS * starts++;
      else if (++launches > RESENDS) {
        throw new LegateError(
          'unavailable',
          `Legate's daemon dies as soon as it starts. ${this.home.daemonLog} may say why.`,
        );
      }
    }
    throw new LegateError(
      'unavailable',
      `Legate's daemon holds ${this.home.lock} but does not listen on ${this.home.socket}. End its process, then try again.`,
    );
  }

  private onLost({ farewell }: DaemonConnection): void {
    this.linking = undefined;
    for (const call of [...this.inFlight.values()])
      call.settle(farewell ?? { type: call.isRepeatable ? 'lost' : 'abandoned' });
  }
}

/** Unique, not secret. Loading node:crypto for it would add a tenth to the CLI's start. */
function uniqueKey(): string {
  return [Date.now(), process.pid, Math.random(), Math.random()].join('-');
}

function ownIdentity(): Identity {
  const env = environmentOf(process.env);
  try {
    return { env, cwd: process.cwd() };
  } catch {
    return { env };
  }
}
