import { isLiteral, NUMBER } from '../../marks.ts';
import { hold, reach } from '../call.ts';
import type { ProgramCall } from '../program.ts';
import { has, type Parsed, valuesOf } from '../program.ts';

const GAP = /[\s;]*/y;
const LINE_NUMBER = /[+~]?\d+(~\d+)?|\$/y;
const PLAIN = /[{}=dDgGhHnNpPxzF]|[lqQ] *\d*|[:btT][ \t]*[^\s;]*|#.*/y;
const TEXT = /[aic](\\[\s\S]|[^\\\n])*\\?/y;

/** Judges a sed script, whose commands can read and write files and run programs, and then the files. */
export function checkSed(call: ProgramCall, parsed: Parsed): void {
  const isInPlace = has(parsed, '-i -I --in-place');
  // BSD's sed takes the suffix as a word of its own.
  const operands = isInPlace && parsed.operands[0] === '' ? parsed.operands.slice(1) : [...parsed.operands];
  const scripts = has(parsed, '-e --expression -f --file')
    ? valuesOf(parsed, '-e --expression')
    : operands.splice(0, 1);
  const script = scripts.join('\n').replaceAll(NUMBER, '1');
  if (!isLiteral(script) || !new SedScript(script, call).isUnderstood()) hold(call, 'executes', script);
  const suffixes = valuesOf(parsed, '-i -I --in-place');
  if (suffixes.some((suffix) => !/^[\w.~-]*$/.test(suffix))) hold(call, 'hiddenFiles', '-i');
  for (const file of operands) {
    reach(call, file, isInPlace ? 'write' : 'read');
    for (const suffix of suffixes) reach(call, file + suffix, 'write');
  }
}

class SedScript {
  readonly #text: string;
  readonly #call: ProgramCall;
  #position = 0;

  constructor(text: string, call: ProgramCall) {
    this.#text = text;
    this.#call = call;
  }

  isUnderstood(): boolean {
    for (this.#take(GAP); this.#position < this.#text.length; this.#take(GAP)) {
      if (!this.#address() || (this.#take(/ *, */y) && !this.#address())) return false;
      this.#take(/[ \t!]*/y);
      if (!this.#command()) return false;
    }
    return true;
  }

  #address(): boolean {
    if (this.#take(LINE_NUMBER)) return true;
    const opening = this.#take(/\/|\\[^\n\\]/y);
    if (!opening) return true;
    const isClosed = this.#upTo(opening.slice(-1), true);
    this.#take(/[IM]*/y);
    return isClosed;
  }

  #command(): boolean {
    if (this.#take(PLAIN) || this.#take(TEXT)) return true;
    const [name, delimiter] = this.#take(/[sy][^\n\\]/y) ?? '';
    if (delimiter) {
      if (!this.#upTo(delimiter, name === 's') || !this.#upTo(delimiter, false)) return false;
      // An `e` or `w` among the flags is met next, as the command of that name.
      this.#take(/[gpiImM\d]*/y);
      return true;
    }
    const withFile = this.#take(/[rRwW].*/y);
    if (withFile) reach(this.#call, withFile.slice(1).trimStart(), /^r/i.test(withFile) ? 'read' : 'write');
    return withFile !== undefined;
  }

  #upTo(delimiter: string, isRegex: boolean): boolean {
    while (this.#position < this.#text.length) {
      if (isRegex && delimiter !== '[' && this.#take(/\[\^?\]?(\[:\w+:\]|(?!\[:)[^\]\n]){0,200}\]/y)) continue;
      const character = this.#text[this.#position++];
      if (character === delimiter) return true;
      if (character === '\\') this.#position++;
    }
    return false;
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#position;
    const [match] = pattern.exec(this.#text) ?? [];
    this.#position += match?.length ?? 0;
    return match;
  }
}
