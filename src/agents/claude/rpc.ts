import { randomUUID } from 'node:crypto';
import type { z } from 'zod';
import { type Failure, FailureError } from '../../core/failure.ts';
import type { Child } from '../../system/spawn.ts';
import { exitFailure, incompatible } from '../failures.ts';
import { readJsonLines, writeJsonLine } from '../json-lines.ts';
import { Message, VitalMessage } from './protocol.ts';

export interface RpcHandler {
  receive(message: Message): void;
  /** A line that Legate has no use for, such as a count of thinking tokens, shows that the process works. */
  stir(): void;
  fail(failure: Failure): void;
}

interface PendingCall {
  answered(reply: { response?: unknown; error?: string }): void;
  lost(error: FailureError): void;
}

/** Messages and calls in both directions with one Claude Code process. */
export class ClaudeRpc {
  private handler?: RpcHandler;
  private loss?: Failure;
  private readonly calls = new Map<string, PendingCall>();

  constructor(
    private readonly name: string,
    private readonly child: Child,
  ) {
    readJsonLines(name, child.stdout, {
      onMessage: (raw) => this.receive(raw),
      onFailure: (failure) => this.lose(failure),
    });
    void child.exited.then((exit) => this.lose(exitFailure(name, exit, child.stderrTail())));
  }

  attach(handler: RpcHandler): void {
    if (this.loss) throw new FailureError(this.loss);
    this.handler = handler;
  }

  write(message: object): void {
    writeJsonLine(this.child.stdin, message);
  }

  call<Reply>(request: { subtype: string } & Record<string, unknown>, shape: z.ZodType<Reply>): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.loss) throw new FailureError(this.loss);
      const id = randomUUID();
      const answered: PendingCall['answered'] = ({ response, error }) => {
        const reply = shape.safeParse(response);
        if (error === undefined && reply.success) return resolve(reply.data);
        const cause = `it answered "${request.subtype}" with ${error ?? 'something unexpected'}.`;
        reject(new FailureError(incompatible(this.name, cause)));
      };
      this.calls.set(id, { answered, lost: reject });
      this.write({ type: 'control_request', request_id: id, request });
    });
  }

  /** A request whose answer does not matter. */
  tell(request: { subtype: string } & Record<string, unknown>): void {
    this.write({ type: 'control_request', request_id: randomUUID(), request });
  }

  reply(id: string, response: object): void {
    this.write({ type: 'control_response', response: { subtype: 'success', request_id: id, response } });
  }

  refuse(id: string, error: string): void {
    this.write({ type: 'control_response', response: { subtype: 'error', request_id: id, error } });
  }

  /** Abandons the process: open and later calls fail with the first cause given. */
  lose(failure: Failure): void {
    if (this.loss) return;
    this.loss = failure;
    for (const call of this.calls.values()) call.lost(new FailureError(failure));
    this.calls.clear();
    this.handler?.fail(failure);
  }

  /** Closing its input would not stop it. */
  end(): Promise<void> {
    return this.child.end();
  }

  private receive(raw: unknown): void {
    const message = Message.safeParse(raw).data;
    if (message?.type === 'control_response') {
      this.calls.get(message.response.request_id)?.answered(message.response);
      this.calls.delete(message.response.request_id);
    } else if (message) {
      this.handler?.receive(message);
    } else {
      const vital = VitalMessage.safeParse(raw).data;
      if (vital) this.lose(incompatible(this.name, `it sent a "${vital.type}" that Legate cannot read.`));
      else this.handler?.stir();
    }
  }
}
