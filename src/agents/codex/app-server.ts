import { setTimeout as sleep } from 'node:timers/promises';
import { ZodError, z } from 'zod';
import { type Failure, FailureError, failureOf } from '../../core/failure.ts';
import type { Child } from '../../system/spawn.ts';
import { exitFailure, incompatible, RpcError } from '../failures.ts';
import { readJsonLines, writeJsonLine } from '../json-lines.ts';
import { Message, type RequestId } from './protocol.ts';

export interface RpcHandler {
  notice(method: string, params: unknown): void;
  /** False for a request that it does not know. */
  request(id: RequestId, method: string, params: unknown): boolean;
  failed(failure: Failure): void;
}

const INTERNAL_ERROR = -32603;
const METHOD_NOT_FOUND = -32601;
const TOO_LONG = /exceeds the maximum length/;
const OWN_EXIT_MS = 500;

/** Calls in both directions with one `codex app-server` process. After its first failure it hears nothing more. */
export class AppServer {
  handler?: RpcHandler;
  #failure?: Failure;
  #lastId = 0;
  #closing?: Promise<void>;
  readonly #calls = new Map<RequestId, { resolve(result: unknown): void; reject(error: Error): void }>();

  constructor(
    private readonly name: string,
    private readonly child: Child,
  ) {
    readJsonLines(name, child.stdout, {
      onMessage: (message) => this.#receive(message),
      onFailure: (failure) => this.fail(failure),
    });
    void child.exited.then((exit) => this.fail(exitFailure(name, exit, child.stderrTail())));
  }

  call(method: string, params: object): Promise<unknown> {
    if (this.#failure) return Promise.reject(new FailureError(this.#failure));
    const id = ++this.#lastId;
    writeJsonLine(this.child.stdin, { id, method, params });
    return new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject }));
  }

  notify(method: string): void {
    writeJsonLine(this.child.stdin, { method });
  }

  answer(id: RequestId, result: object): void {
    if (!this.#failure) writeJsonLine(this.child.stdin, { id, result });
  }

  fail(failure: Failure): void {
    if (this.#failure) return;
    this.#failure = failure;
    for (const call of this.#calls.values()) call.reject(new FailureError(failure));
    this.#calls.clear();
    this.handler?.failed(failure);
  }

  /** What an error thrown while talking to Codex means. */
  explain(error: unknown): Failure {
    if (error instanceof ZodError) {
      return incompatible(this.name, `it sent a message of an unknown shape. ${z.prettifyError(error)}`);
    }
    if (!(error instanceof RpcError)) return failureOf(error);
    if (TOO_LONG.test(error.message)) {
      return { kind: 'model_error', message: `${this.name} refused the message: ${error.message} Send a shorter one.` };
    }
    if (error.code !== INTERNAL_ERROR) return incompatible(this.name, `it rejects Legate's call: ${error.message}`);
    return { kind: 'crashed', message: `${this.name} failed: ${error.message}. Fix that, or run "legate doctor".` };
  }

  close(): Promise<void> {
    this.#closing ??= this.#shutDown();
    return this.#closing;
  }

  async #shutDown(): Promise<void> {
    // At the end of its input Codex saves the conversation and stops its commands.
    this.child.stdin.end();
    await Promise.race([this.child.exited, sleep(OWN_EXIT_MS, undefined, { ref: false })]);
    await this.child.end();
  }

  #receive(raw: unknown): void {
    const message = Message.safeParse(raw).data;
    if (!message || this.#failure) return;
    const { id, method, params, result, error } = message;
    try {
      if (id == null) {
        if (method) this.handler?.notice(method, params);
      } else if (!method) {
        if (error) this.#calls.get(id)?.reject(new RpcError(error.code, error.message));
        else this.#calls.get(id)?.resolve(result);
        this.#calls.delete(id);
      } else if (!this.handler?.request(id, method, params)) {
        writeJsonLine(this.child.stdin, { id, error: { code: METHOD_NOT_FOUND, message: `Not supported: ${method}` } });
      }
    } catch (thrown) {
      this.fail(this.explain(thrown));
    }
  }
}
