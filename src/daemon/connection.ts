import type { Socket } from 'node:net';
import { z } from 'zod';
import { parseJson } from '../agents/json-lines.ts';
import { without } from '../core/environment.ts';
import { LegateError, type Refusal } from '../core/errors.ts';
import { refusalOf } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import type { Build, ClientMessage, DaemonMessage } from '../core/protocol.ts';
import { URL_VARIABLE } from '../core/remote.ts';
import { byteLength } from '../core/text.ts';
import type { DaemonServices } from '../operations/call.ts';
import { OPERATIONS } from '../operations/contract/index.ts';
import { refuseIfRetired } from '../operations/contract/retired.ts';
import { isOperation, perform } from '../operations/perform.ts';
import { explainStorageError } from '../store/sqlite.ts';
import { BUILD } from '../system/installation.ts';
import { readLines } from '../system/lines.ts';
import { callerFor, dropProof, type Hello, identify, makeProof } from './identity.ts';
import type { Memory } from './memory.ts';
import type { Supervisor } from './supervisor.ts';

export interface DaemonContext {
  services: DaemonServices;
  supervisor: Supervisor;
  memory: Memory;
  /** False if the daemon is leaving, perhaps to give way to this client's newer build. */
  admits(build: Build): boolean;
  onActivity(): void;
  stop(why: 'asked'): Promise<void>;
}

const clientMessage: z.ZodType<ClientMessage> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('hello'),
    build: z.object({ version: z.string(), builtAt: z.number() }),
    pid: z.int(),
    cwd: z.string().optional(),
    env: z.record(z.string(), z.string()),
  }),
  z.object({ type: z.literal('call'), id: z.int(), key: z.string(), operation: z.string(), input: z.unknown() }),
  z.object({ type: z.literal('cancel'), id: z.int() }),
]);

/** One client, from its hello to its last call. */
export class ClientConnection {
  private readonly calls = new Map<number, AbortController>();
  private proof?: string;
  /** What arrives while the daemon finds out who is calling. */
  private early?: (ClientMessage | undefined)[];
  private peer?: { hello: Hello; sessionId?: string };

  constructor(
    private readonly socket: Socket,
    private readonly daemon: DaemonContext,
    /** For a client in a sandbox: the session whose sandbox it is. */
    private readonly confinedTo?: string,
  ) {
    socket.on('error', () => {});
    socket.on('close', () => {
      dropProof(this.proof);
      for (const call of this.calls.values()) call.abort();
    });
    readLines(socket, {
      maxBytes: LIMITS.socketLineBytes,
      onLine: (line) => this.receive(clientMessage.safeParse(parseJson(line)).data),
      onOverflow: () => socket.destroy(),
    });
    try {
      this.proof = daemon.supervisor.isEmpty || confinedTo ? undefined : makeProof(daemon.services.home.root);
      this.send({ type: 'greeting', build: BUILD, pid: process.pid, proof: this.proof });
    } catch (error) {
      this.refuse(this.explain(error));
    }
  }

  get isBusy(): boolean {
    return this.calls.size > 0;
  }

  /** With a refusal, calls in flight fail. Without one, the client sends them to the next daemon. */
  close(error?: Refusal): void {
    if (error) for (const id of this.calls.keys()) this.send({ type: 'error', id, error });
    this.socket.end();
  }

  /** Fails the client's calls, whether or not they have arrived. */
  refuse(error: Refusal): void {
    this.send({ type: 'refused', error });
    this.socket.end();
  }

  private receive(message: ClientMessage | undefined): void {
    if (this.socket.writableEnded || this.socket.destroyed) return;
    if (this.early) this.early.push(message);
    else if (message?.type === 'hello' && !this.peer) void this.admit(message);
    else if (message?.type === 'call' && this.peer) void this.answer(message, this.peer);
    else if (message?.type === 'cancel') this.calls.get(message.id)?.abort();
    else this.socket.destroy();
  }

  private async admit(hello: Hello): Promise<void> {
    const early: typeof this.early = [];
    this.early = early;
    this.socket.pause();
    await this.welcome(hello).catch((error) => this.refuse(this.explain(error)));
    this.early = undefined;
    this.socket.resume();
    for (const message of early) this.receive(message);
  }

  private async welcome(whole: Hello): Promise<void> {
    // Only the cluster connection gets the cluster's address, so nothing that the daemon starts can have it.
    const hello = { ...whole, env: without(whole.env, (name) => name === URL_VARIABLE) };
    const { services, supervisor } = this.daemon;
    const sessionId = this.confinedTo ?? (await identify(hello, this.proof, supervisor, services));
    dropProof(this.proof);
    if (sessionId !== undefined) services.store.secrets.learnFromChild(whole.env);
    else {
      services.store.secrets.learn(whole.env);
      if (!this.daemon.admits(hello.build)) return;
      this.daemon.memory.learnCaller(hello.env, whole.env[URL_VARIABLE]);
    }
    this.peer = { hello, sessionId };
    this.send({ type: 'welcome' });
  }

  private async answer(
    { id, key, operation, input }: Extract<ClientMessage, { type: 'call' }>,
    peer: NonNullable<ClientConnection['peer']>,
  ) {
    const { services } = this.daemon;
    const controller = new AbortController();
    this.calls.set(id, controller);
    try {
      if (!isOperation(operation)) {
        refuseIfRetired(operation);
        throw new LegateError(
          'unavailable',
          `The running daemon (${BUILD.version}) does not know "${operation}". It gives way to a newer one when its work is done, or at "legate daemon stop".`,
        );
      }
      if (OPERATIONS[operation].effect === 'once') this.send({ type: 'unrepeatable', id });
      const result = await perform(operation, input, {
        caller: callerFor(peer.hello, peer.sessionId, services),
        services,
        // Ids follow from the key, so one caller's keys must not be able to name another's work.
        key: `${peer.sessionId ?? ''}:${key}`,
        signal: controller.signal,
        stopDaemon: () => setImmediate(() => void this.daemon.stop('asked')),
      });
      // Every door gets its data here, so this is where keys are taken out. One operation is there to hand one over.
      const shown = operation === 'http_token' ? result : services.store.secrets.redactAll(result);
      this.send({ type: 'result', id, result: shown });
    } catch (error) {
      this.send({ type: 'error', id, error: this.explain(error) });
    }
    this.calls.delete(id);
    this.daemon.onActivity();
  }

  private explain(error: unknown): Refusal {
    const { store, home } = this.daemon.services;
    const { code, message } = refusalOf(explainStorageError(error, home.root));
    return { code, message: store.secrets.redact(message) };
  }

  private send(message: DaemonMessage): void {
    const line = `${JSON.stringify(message)}\n`;
    // The client would drop the connection, and take that for the daemon's death.
    if (byteLength(line) > LIMITS.socketLineBytes) {
      throw new LegateError('limit', `The reply is over ${LIMITS.socketLineBytes / 2 ** 20} MB. Ask for less at once.`);
    }
    if (this.socket.writable) this.socket.write(line);
  }
}
