import { setTimeout as sleep } from 'node:timers/promises';
import type * as Acp from '@agentclientprotocol/sdk';
import { type Failure, FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { readLines } from '../../system/lines.ts';
import type { Child } from '../../system/spawn.ts';
import { exitFailure, RpcError } from '../failures.ts';

export interface RpcHandler {
  update(update: Acp.SessionUpdate): void;
  permission(request: Acp.RequestPermissionRequest, withdrawn: AbortSignal): Promise<Acp.RequestPermissionResponse>;
  failed(failure: Failure): void;
}

export const NO_ANSWER: Acp.RequestPermissionResponse = { outcome: { outcome: 'cancelled' } };

const OWN_EXIT_MS = 1000;

/** Calls in both directions with one agent process. Until it has a handler, it drops updates and refuses requests. */
export class AcpRpc {
  handler?: RpcHandler;
  private readonly connection: Acp.ClientConnection;
  /** Settles with the cause once the process can no longer be talked to. */
  private readonly lost: Promise<Failure>;
  private closing?: Promise<void>;

  constructor(
    private readonly acp: typeof Acp,
    private readonly name: string,
    private readonly child: Child,
    onStderrLine: (line: string) => void,
  ) {
    this.connection = acp
      .client({ name: 'legate' })
      .onRequest(
        'session/request_permission',
        ({ params, signal }) => this.handler?.permission(params, signal) ?? NO_ANSWER,
      )
      .onNotification('session/update', ({ params }) => this.handler?.update(params.update))
      .connect(acp.ndJsonStream(inputOf(child), outputOf(child), { maxMessageBytes: LIMITS.childLineBytes }));
    readLines(child.stderr, { maxBytes: LIMITS.childStderrBytes, onLine: onStderrLine, onOverflow: () => {} });
    this.lost = Promise.race([this.connection.closed, child.exited]).then(() => this.causeOfLoss());
    void this.lost.then((failure) => this.handler?.failed(failure));
  }

  /** Throws an `RpcError` or a `FailureError`. */
  async call(method: string, params: object): Promise<unknown> {
    try {
      return await this.connection.agent.request(method, params);
    } catch (error) {
      if (!(error instanceof this.acp.RequestError)) throw new FailureError(await this.lost);
      throw new RpcError(error.code, error.data ? `${error.message} ${JSON.stringify(error.data)}` : error.message);
    }
  }

  cancel(sessionId: string): void {
    // A process that cannot be written to is reported as lost.
    this.connection.agent.notify('session/cancel', { sessionId }).catch(() => {});
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  private async shutDown(): Promise<void> {
    // At the end of its input an agent saves the conversation and stops its commands.
    this.child.stdin.end();
    await this.ownExit();
    await this.child.end();
    this.connection.close();
  }

  private async causeOfLoss(): Promise<Failure> {
    const { name, child, connection } = this;
    if (connection.signal.reason instanceof this.acp.MessageTooLargeError) {
      const message = `${name} printed a line of over ${LIMITS.childLineBytes / 2 ** 20} MB, so it was stopped. Ask for smaller output.`;
      return { kind: 'crashed', message };
    }
    if (!(await this.ownExit())) await child.end();
    connection.close();
    return exitFailure(name, await child.exited, child.stderrTail());
  }

  private ownExit() {
    return Promise.race([this.child.exited, sleep(OWN_EXIT_MS, undefined, { ref: false })]);
  }
}

// Node's own `toWeb` adapters throw outside any promise when a pipe is destroyed under them.

function inputOf({ stdin }: Child): WritableStream<Uint8Array> {
  return new WritableStream({ write: (chunk) => void stdin.write(chunk) });
}

function outputOf({ stdout }: Child): ReadableStream<Uint8Array> {
  const chunks: AsyncIterator<Uint8Array> = stdout[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
}
