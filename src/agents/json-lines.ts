import type { Readable, Writable } from 'node:stream';
import type { Failure } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { readLines } from '../system/lines.ts';

/**
 * Reads one JSON value a line, skipping lines that are not JSON. A line over the limit is a failure,
 * since it may have been a request that the agent now waits on.
 */
export function readJsonLines(
  name: string,
  stream: Readable,
  handlers: { onMessage(message: unknown): void; onFailure(failure: Failure): void },
): void {
  readLines(stream, {
    maxBytes: LIMITS.childLineBytes,
    onLine(line) {
      const message = parseJson(line);
      if (message !== undefined) handlers.onMessage(message);
    },
    onOverflow: () =>
      handlers.onFailure({
        kind: 'crashed',
        message: `${name} printed a line of over ${LIMITS.childLineBytes / 2 ** 20} MB, so it was stopped. Ask for smaller output.`,
      }),
  });
}

export function writeJsonLine(stream: Writable, message: unknown): void {
  stream.write(`${JSON.stringify(message)}\n`);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
