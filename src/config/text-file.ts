import { readFileSync, statSync } from 'node:fs';
import { codeOf, type ErrorCode, LegateError } from '../core/errors.ts';

/** Reads a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending. */
export function readTextFile(path: string, maxBytes: number, code: ErrorCode = 'invalid'): string {
  const bytes = readBytes(path, maxBytes, code);
  const encoding = encodingOf(bytes);
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text.replace(/\r\n?/g, '\n');
  } catch {
    // Reported below, with the line.
  }
  const line =
    new TextDecoder(encoding)
      .decode(bytes)
      .split('\n')
      .findIndex((text) => /[\uFFFD\0]/.test(text)) + 1;
  throw new LegateError(code, `${path}, line ${line}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
}

/** For a line that does not parse: the fix, if the cause is something that pasting leaves behind. */
export function pasteFix(text: string, line: number): string | undefined {
  const written = text.split('\n')[line - 1] ?? '';
  if (written.includes('\u00a0')) return 'The line holds a no-break space. Type a plain space in its place.';
  return written.startsWith('```') ? 'Remove the ``` lines, which are Markdown.' : undefined;
}

function readBytes(path: string, maxBytes: number, code: ErrorCode): Buffer {
  try {
    if (statSync(path).size <= maxBytes) return readFileSync(path);
  } catch (error) {
    throw new LegateError(code, `Cannot read ${path} (${codeOf(error)}). Check the path and its permissions.`);
  }
  throw new LegateError(code, `${path} is over the limit of ${maxBytes / 2 ** 20} MB. Make it smaller.`);
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}
