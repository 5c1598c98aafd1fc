import type { Readable } from 'node:stream';

interface LineHandlers {
  maxBytes: number;
  onLine(line: string): void;
  /** Called once for each line over `maxBytes`. Its bytes are dropped as they arrive. */
  onOverflow(): void;
  /** Called when such a line ends, with its first and last few bytes. */
  onDropped?(head: string, tail: string): void;
}

export const END_BYTES = 200;
const FULL_READ_BYTES = 64 * 1024;

/** Splits a stream into lines in bounded memory. Invalid UTF-8 becomes U+FFFD. */
export function readLines(stream: Readable, { maxBytes, onLine, onOverflow, onDropped }: LineHandlers): void {
  let pieces: Buffer[] = [];
  let size = 0;
  let head = '';

  const add = (piece: Buffer) => {
    const wasWithinLimit = size <= maxBytes;
    size += piece.length;
    if (size <= maxBytes) pieces.push(piece);
    else {
      if (wasWithinLimit) head = Buffer.concat([...pieces, piece], END_BYTES).toString();
      pieces = [Buffer.concat([...pieces.slice(-1), piece.subarray(-END_BYTES)]).subarray(-END_BYTES)];
      if (wasWithinLimit) onOverflow();
    }
  };

  const flush = () => {
    const line = pieces.length === 1 ? String(pieces[0]) : Buffer.concat(pieces).toString();
    const isDropped = size > maxBytes;
    pieces = [];
    size = 0;
    if (isDropped) onDropped?.(head, line);
    else if (line) onLine(line);
  };

  stream.on('data', (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(10); end !== -1; end = chunk.indexOf(10, start)) {
      add(chunk.subarray(start, end));
      flush();
      start = end + 1;
    }
    if (start < chunk.length) add(chunk.subarray(start));
    // Node reads a busy pipe 32 times over before it looks at anything else.
    if (chunk.length < FULL_READ_BYTES) return;
    stream.pause();
    setImmediate(() => stream.resume());
  });
  stream.on('end', flush);
}
