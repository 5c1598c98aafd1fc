import { closeSync, fstatSync, openSync, readSync, renameSync, writeFileSync } from 'node:fs';
import { LIMITS } from '../core/limits.ts';

// A log that outgrows its cap keeps its start and its end. Between them, always at the same place, a line counts
// all the bytes that were cut. From that line a reader can tell where its place in the log has moved to.

const GAP = /^\n\[… (\d{1,16}) bytes cut …\]\n/;
const GAP_ROOM = 64;

/** Where a reader stands in a log, and how much shorter than its whole text the log was then. */
export interface LogPlace {
  offset: number;
  shrinkage: number;
}

/** Replaces a log that is over its cap with its start and its end. False if it was left as it is. */
export function capLog(path: string): boolean {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    if (size <= LIMITS.logBytes) return false;
    const kept = LIMITS.logEndBytes;
    const gap = `\n[… ${size + shrinkageOf(file) - 2 * kept} bytes cut …]\n`;
    const parts = [readAt(file, 0, kept), Buffer.from(gap), readAt(file, size - kept, kept)];
    writeFileSync(`${path}.new`, Buffer.concat(parts), { mode: 0o600 });
    renameSync(`${path}.new`, path);
    return true;
  } finally {
    closeSync(file);
  }
}

/** The same place in the log as it is now. One that was cut out becomes the line that says so. */
export function placeIn(file: number, { offset, shrinkage: before }: LogPlace): LogPlace {
  const shrinkage = shrinkageOf(file);
  if (offset <= LIMITS.logEndBytes || shrinkage <= before) return { offset, shrinkage };
  const moved = offset - (shrinkage - before);
  return { offset: moved < LIMITS.logEndBytes + GAP_ROOM ? LIMITS.logEndBytes : moved, shrinkage };
}

export function shrinkageOf(file: number): number {
  const [line, cut] = GAP.exec(String(readAt(file, LIMITS.logEndBytes, GAP_ROOM))) ?? [];
  return line ? Number(cut) - Buffer.byteLength(line) : 0;
}

export function readAt(file: number, start: number, length: number): Buffer {
  const bytes = Buffer.alloc(Math.max(0, length));
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
}
