import type { Span } from '../text.ts';
import type { Secret } from './recognise.ts';

type Found = Span & { secret: Secret };

/** These two look back from a word. `NAME=`, `NAME: ` and `"NAME": "` count, also inside a JSON string. */
const AFTER_NAME = /(?<=(\w{1,64})(\\?["']?[ \t]{0,8}[=:][ \t]{0,8}\\?["']?))/y;
const AFTER_USER = /(?<=:\/\/[^\s/:@]{0,128}:)/y;
const PASSWORD_NAME = /passw(or)?d$/i;
const GOES_ON = /[\w/:-]/;
/** How far back those two can look. */
export const CONTEXT_LENGTH = 140;
/** So much of a key's start or end is taken for a part of it, even where the rest is already gone. */
const TELLING_LENGTH = 8;

/** The secrets that are known, and where they stand in a text. */
export class SecretFinder {
  private readonly byValue = new Map<string, Secret>();
  /** One word may be the secret of several variables. */
  private readonly namesOfWords = new Map<string, Set<string>>();
  private pattern?: RegExp;

  add(secrets: Secret[]): void {
    for (const secret of secrets) {
      const { name, value, kind } = secret;
      if (kind === 'word') this.namesOfWords.set(value, (this.namesOfWords.get(value) ?? new Set<string>()).add(name));
      if (this.byValue.has(value)) continue;
      this.byValue.set(value, secret);
      this.pattern = undefined;
    }
  }

  /** In the order in which they became known. */
  keys(): Secret[] {
    return [...this.byValue.values()].filter(({ kind }) => kind === 'key');
  }

  all(): Secret[] {
    const words = [...this.namesOfWords].flatMap(([value, names]) =>
      [...names].map((name): Secret => ({ name, value, kind: 'word' })),
    );
    return [...this.keys(), ...words];
  }

  /** Those that start at `from` or later. What comes before is only their context. */
  find(text: string, from = 0): Found[] {
    const found: Found[] = [];
    if (this.byValue.size === 0) return found;
    this.pattern ??= anyOf([...this.byValue.keys()]);
    const { pattern } = this;
    pattern.lastIndex = from;
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const [start, end] = [match.index, pattern.lastIndex];
      const known = this.byValue.get(match[0]);
      const secret = known?.kind === 'word' ? this.inContext(known, text, { start, end }) : known;
      if (secret) found.push({ start, end, secret });
      else pattern.lastIndex = start + 1;
    }
    return found;
  }

  /** The key that a cut at this place would go through. */
  keyAcross(text: string, at: number): Span | undefined {
    for (const { value } of this.keys()) {
      for (let before = Math.min(value.length - 1, at); before > 0; before--) {
        const start = at - before;
        if (text[start] !== value[0] || !text.startsWith(value.slice(0, before), start)) continue;
        let end = at;
        while (end - start < value.length && text[end] === value[end - start]) end++;
        if (end - start >= TELLING_LENGTH) return { start, end };
      }
    }
    return undefined;
  }

  /** Where the end of a text starts to look like a secret, which has to wait for what follows. */
  unfinishedFrom(text: string, from: number): number {
    let earliest = text.length;
    for (const { value, kind } of this.byValue.values()) {
      // A whole word waits too: the next character tells whether it ends there.
      const longest = kind === 'word' ? value.length : value.length - 1;
      for (let start = Math.max(from, text.length - longest); start < earliest; start++) {
        if (text[start] !== value[0] || !value.startsWith(text.slice(start))) continue;
        if (kind === 'key' || lookBack(AFTER_USER, text, start) || this.nameBefore(value, text, start))
          earliest = start;
      }
    }
    return earliest;
  }

  private inContext(word: Secret, text: string, { start, end }: Span): Secret | undefined {
    const next = text.charAt(end);
    if (next === '@' && lookBack(AFTER_USER, text, start)) return word;
    const name = GOES_ON.test(next) ? undefined : this.nameBefore(word.value, text, start);
    return name === undefined ? undefined : { ...word, name };
  }

  /** The word's own variable, or the first of them if the text calls it a password by some other name. */
  private nameBefore(word: string, text: string, start: number): string | undefined {
    const [, name = '', joint = ''] = lookBack(AFTER_NAME, text, start) ?? [];
    const names = this.namesOfWords.get(word) ?? new Set();
    if (names.has(name)) return name;
    // In code, `password: password` names a variable.
    const isValue = /["']$/.test(joint) || (joint === '=' && name === name.toUpperCase());
    return isValue && PASSWORD_NAME.test(name) ? [...names][0] : undefined;
  }
}

function lookBack(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function anyOf(values: string[]): RegExp {
  const longestFirst = values.sort((a, b) => b.length - a.length);
  return new RegExp(longestFirst.map((value) => value.replace(/[.*+?^${}()|[\]\\]/g, '\\$&')).join('|'), 'g');
}

/** Puts something else in place of each span, and passes the text between them through `between`. */
export function replaceSpans<Each extends Span>(
  text: string,
  spans: Each[],
  replace: (span: Each) => string,
  between = (plain: string) => plain,
): string {
  let result = '';
  let done = 0;
  for (const span of spans) {
    result += between(text.slice(done, span.start)) + replace(span);
    done = span.end;
  }
  return result + between(text.slice(done));
}
