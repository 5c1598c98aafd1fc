import type { Environment } from './environment.ts';
import { mapStrings, namesSomething } from './secrets/fields.ts';
import { replaceSpans, SecretFinder } from './secrets/finder.ts';
import { MARK_START, Marks, type Missing, shownMark } from './secrets/marks.ts';
import { isToken, type Secret, secretsIn } from './secrets/recognise.ts';
import type { Span } from './text.ts';

const PRIVATE_USE = 0xe000;

/**
 * The secrets of every caller's environment, held in memory. Inside the daemon all text is exact.
 * It is sealed on its way to a database, which can be undone, and redacted on its way to a reader, which cannot.
 */
export class Secrets {
  private readonly finder = new SecretFinder();
  private readonly marks = new Marks(this.finder);

  learn(env: Environment): void {
    this.finder.add(secretsIn(env));
  }

  /** A child could otherwise hide a part of its next command from the approval, by calling that part a key. */
  learnFromChild(env: Environment): void {
    this.finder.add(secretsIn(env).filter(({ value }) => isToken(value) && /\d/.test(value)));
  }

  /** Those that `all` gave an earlier daemon. */
  add(secrets: Secret[]): void {
    this.finder.add(secrets);
  }

  all(): Secret[] {
    return this.finder.all();
  }

  /** The text as it is shown. */
  redact(text: string): string {
    return replaceSpans(text, this.spansIn(text), ({ name }) => shownMark(name));
  }

  /** Plain data as it is shown. */
  redactAll<Data>(data: Data): Data {
    return mapStrings(
      data,
      (text, field) => {
        const shown = this.redact(text);
        return shown === text || namesSomething(field, text) ? text : shown;
      },
      (field) => this.redact(field),
    );
  }

  /** The text as it is stored. */
  seal(text: string): string {
    return replaceSpans(text, this.spansIn(text), (span) => this.marks.forStoring(span), this.marks.escape);
  }

  sealAll<Data>(data: Data): Data {
    return mapStrings(data, (text, field) => {
      const sealed = this.seal(text);
      return sealed === text || !namesSomething(field, text) ? sealed : this.marks.escape(text);
    });
  }

  /**
   * The text as it was before it was sealed, but for keys that are not known now: `missingIn` finds those.
   * An instruction is what a caller told Legate to do, such as a prompt, a check or a rule.
   */
  restore(text: string, { isInstruction = false } = {}): string {
    return this.marks.restore(text, isInstruction);
  }

  restoreAll<Data>(data: Data, options?: { isInstruction: boolean }): Data {
    return mapStrings(data, (text) => this.restore(text, options));
  }

  /** For text that has to be passed on in any case: a missing key stays as its mark is shown. */
  restoreKnown(text: string): string {
    const restored = this.restore(text);
    return replaceSpans(restored, this.marks.missingIn(restored), ({ name }) => shownMark(name));
  }

  /** The keys without which restored data is not exact. */
  missingIn(data: unknown): Missing[] {
    return this.marks.missingIn(JSON.stringify(data) ?? '');
  }

  /** Cuts a text in any way. What is kept is exact, and each secret is kept whole or not at all. */
  shorten(text: string, cut: (text: string) => string): string {
    const plain = cut(text);
    const spans = plain === text ? [] : this.spansIn(text);
    if (spans.length === 0) return plain;
    // For the cut, a secret is a run of one character that the text does not hold. It is no smaller than the secret.
    const letters = new Map<string, string>();
    let code = PRIVATE_USE;
    const hidden = replaceSpans(text, spans, ({ start, end }) => {
      const value = text.slice(start, end);
      while (!letters.has(value)) {
        const letter = String.fromCharCode(code++);
        if (!text.includes(letter)) letters.set(value, letter);
      }
      return (letters.get(value) ?? '').repeat(value.length);
    });
    let kept = cut(hidden);
    for (const [value, letter] of letters)
      kept = kept.replace(new RegExp(`${letter}+`, 'g'), (run) => value.repeat(Math.floor(run.length / value.length)));
    return kept;
  }

  /** The key, or the mark of a missing one, that a cut at this place would go through. */
  across(text: string, at: number): Span | undefined {
    const missing = this.marks.missingIn(text).find(({ start, end }) => start < at && at < end);
    return missing ?? this.finder.keyAcross(text, at);
  }

  /** In order: the known secrets in a text, and the marks of missing ones. */
  spansIn(text: string): (Missing | (Secret & Span))[] {
    const found = this.finder.find(text).map(({ secret, ...span }) => ({ ...secret, ...span }));
    const missing = text.includes(MARK_START) ? this.marks.missingIn(text) : [];
    if (missing.length === 0) return found;
    const isApart = ({ start, end }: Span) => missing.every((mark) => end <= mark.start || start >= mark.end);
    return [...found.filter(isApart), ...missing].sort((a, b) => a.start - b.start);
  }
}
