import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import { isTooComplex, tooComplex, tooLarge } from '../client/call-size.ts';
import { LIMITS } from '../core/limits.ts';
import { END_BYTES, readLines } from '../system/lines.ts';

const INVALID_REQUEST = -32600;
const ID = String.raw`"id"\s*:\s*(\d+|"[^"\\]*")`;

/** The SDK's stdio transport holds a line of any length, and stays open after its host has gone. This one does neither. */
export class StdioTransport implements Transport {
  onmessage?: Transport['onmessage'];
  onclose?: () => void;

  async start(): Promise<void> {
    readLines(process.stdin, {
      maxBytes: LIMITS.socketLineBytes,
      onLine: (line) => this.receive(line),
      onOverflow: () => {},
      onDropped: (head, tail) => this.refuse(head, tail, tooLarge()),
    });
    process.stdin.on('end', () => void this.close());
    process.stdout.on('error', () => void this.close());
  }

  async send(message: JSONRPCMessage): Promise<void> {
    process.stdout.write(`${JSON.stringify(message)}\n`);
  }

  async close(): Promise<void> {
    this.onclose?.();
  }

  /** The SDK checks the shape of each message itself. */
  private receive(line: string): void {
    if (isTooComplex(line)) {
      this.refuse(line.slice(0, END_BYTES), line.slice(-END_BYTES), tooComplex());
      return;
    }
    let message: JSONRPCMessage;
    try {
      message = JSON.parse(line);
    } catch {
      return;
    }
    this.onmessage?.(message);
  }

  /** Hosts put a request's id first or last. */
  private refuse(head: string, tail: string, { message }: Error): void {
    const id = (new RegExp(String.raw`${ID}\s*(,[^{}]*)?}\s*$`).exec(tail) ?? new RegExp(ID).exec(head))?.[1];
    if (id)
      void this.send({
        jsonrpc: '2.0',
        id: JSON.parse(id),
        error: { code: INVALID_REQUEST, message },
      });
  }
}
