import { closeSync, openSync, statSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { LIMITS } from '../../core/limits.ts';
import type { Secrets } from '../../core/secrets.ts';
import type { StartedCommand } from '../../core/terminal.ts';
import { readAt } from '../../system/capped-log.ts';

/** The end of what the command has printed so far, as plain text. */
export function outputTail({ log, offset }: StartedCommand, secrets: Secrets): string {
  const size = sizeOf(log);
  const start = Math.max(offset, size - LIMITS.outputTailBytes);
  const text = secrets.redact(plainText(String(readRange(log, start, size)))).trimEnd();
  return start > offset ? `[… the start is in the log …]\n${text.slice(text.indexOf('\n') + 1)}` : text;
}

/** Without colours, and with each redrawing of a line on a line of its own. */
export function plainText(output: string): string {
  return stripVTControlCharacters(output).replace(/\r\n?/g, '\n');
}

export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

export function readRange(path: string, start: number, end: number): Buffer {
  if (end <= start) return Buffer.alloc(0);
  const file = openSync(path, 'r');
  try {
    return readAt(file, start, end - start);
  } finally {
    closeSync(file);
  }
}
