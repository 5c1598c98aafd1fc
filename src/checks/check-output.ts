import { createHash } from 'node:crypto';
import { byteLength, clip, headOf, tailOf } from '../core/text.ts';

const TROUBLE =
  /\b(fail(ed|ure|ing)?|\w*error|panic(ked)?|\w*exception|traceback|assert\w*|expected|not ok)\b|[✗✕✖×●]/i;
const ALL_WELL = /^\s*(ok\b|pass(ed)?\b|[✓✔√]|# Subtest:)|\b(PASSED|\.\.\. ok)\b/i;
const LINES_BEFORE = 2;
const LINES_AFTER = 12;
const LINE_BYTES = 500;

/** The useful part of a check's output: the first signs of trouble with their context, and the closing summary. */
export function usefulPart(output: string, maxBytes: number): string {
  const text = linesOf(output).join('\n').trim();
  if (byteLength(text) <= maxBytes) return text;
  const lines = text.split('\n').map((line) => clip(line, LINE_BYTES).replaceAll('\n', ' '));
  const kept = new Set<number>();
  for (const [index, line] of lines.entries()) {
    if (!showsTrouble(line)) continue;
    for (let near = Math.max(0, index - LINES_BEFORE); near <= index + LINES_AFTER && near < lines.length; near++)
      kept.add(near);
  }
  const trouble = [...kept]
    .map((index) => `${index === 0 || kept.has(index - 1) ? '' : '[…]\n'}${lines[index]}`)
    .join('\n');
  const start = headOf(trouble || lines.join('\n'), Math.floor(maxBytes * (trouble ? 0.7 : 0.2)));
  return `${start}\n[…]\n${tailOf(lines.join('\n'), maxBytes - byteLength(start) - 8)}`;
}

export function showsTrouble(line: string): boolean {
  return TROUBLE.test(line) && !ALL_WELL.test(line);
}

/** Times, durations, addresses and temporary names differ between two runs of the same failure. */
const VOLATILE =
  /\d+(\.\d+)?\s?(ms|µs|ns|s|sec|seconds)\b|\d+\.\d+|\d\d:\d\d(:\d\d)?|\d{5,}|0x[\da-f]+|(\(node:|pid[ =:]*)\d+|\/(tmp|T)\/\S+/gi;

export function failureFingerprint(outcome: string, output: string): string {
  const steady = output.replace(VOLATILE, '#').split('\n').sort().join('\n');
  return createHash('sha256').update(`${outcome}\n${steady}`).digest('base64url');
}

/** A progress bar redraws its line; only the last drawing counts. */
export function linesOf(output: string): string[] {
  return output.split('\n').map((line) => {
    if (!line.includes('\r')) return line;
    const drawings = line.split('\r');
    return drawings.findLast((drawing) => drawing.trim()) ?? drawings[0] ?? '';
  });
}
