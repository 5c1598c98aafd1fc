import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { byteLength } from '../core/text.ts';

/** The call as one line for the socket. */
export function lineFor(call: object): string {
  let line: string;
  try {
    line = `${JSON.stringify(call)}\n`;
  } catch (error) {
    throw error instanceof RangeError ? tooComplex() : error;
  }
  if (byteLength(line) > LIMITS.socketLineBytes) throw tooLarge();
  if (isTooComplex(line)) throw tooComplex();
  return line;
}

/** Once parsed, a few megabytes of `{}` take a gigabyte, and deep nesting overflows the stack. This reads only the text. */
export function isTooComplex(json: string): boolean {
  let values = 0;
  let depth = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = endOfString(json, at);
    else if (character === '}' || character === ']') depth--;
    else if (character === '{' || character === '[' || character === ',') {
      if (character !== ',') depth++;
      if (++values > LIMITS.callValues || depth > LIMITS.callNesting) return true;
    }
  }
  return false;
}

export function tooLarge(): LegateError {
  return new LegateError(
    'limit',
    `The call is over the limit of ${LIMITS.socketLineBytes / 2 ** 20} MB, and a prompt may have ${LIMITS.promptBytes / 2 ** 20} MB. Put the bulk in a file and name the file.`,
  );
}

export function tooComplex(): LegateError {
  return new LegateError(
    'limit',
    `The call is over the limit of ${LIMITS.callValues} values, nested ${LIMITS.callNesting} deep. Split it into smaller calls.`,
  );
}

function endOfString(json: string, start: number): number {
  for (let end = json.indexOf('"', start + 1); end !== -1; end = json.indexOf('"', end + 1)) {
    let slashes = 0;
    while (json[end - slashes - 1] === '\\') slashes++;
    if (slashes % 2 === 0) return end;
  }
  return json.length;
}
