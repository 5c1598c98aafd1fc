export interface Span {
  start: number;
  end: number;
}

let spanAcross: (text: string, at: number) => Span | undefined = () => undefined;

/**
 * Has every cut below leave out the whole of a span that it would go through. The daemon sets this once, for keys:
 * a part of one is no longer recognised, and texts are cut in too many places for each to see to that.
 */
export function cutAround(find: typeof spanAcross): void {
  spanAcross = find;
}

export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}

/** The longest start of `text` that fits in `maxBytes`, never split inside a character. */
export function headOf(text: string, maxBytes: number): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(Math.max(0, Math.min(maxBytes, text.length * 3))));
  return upTo(text, read);
}

export function tailOf(text: string, maxBytes: number): string {
  if (maxBytes <= 0) return '';
  const bytes = Buffer.from(text.slice(-maxBytes));
  const tail = bytes
    .subarray(-maxBytes)
    .toString()
    .replace(/^\uFFFD+/, '');
  const start = text.length - tail.length;
  return start > 0 ? tail.slice((spanAcross(text, start)?.end ?? start) - start) : tail;
}

/** Keeps the start and the end of a long text, and says how much was left out between them. */
export function clip(text: string, maxBytes: number): string {
  if (text.length * 3 <= maxBytes || byteLength(text) <= maxBytes) return text;
  const half = Math.max(0, Math.floor((maxBytes - 48) / 2));
  const head = headOf(text, half);
  const tail = tailOf(text, half);
  return `${head}\n[… ${text.length - head.length - tail.length} characters cut …]\n${tail}`;
}

export function oneLine(text: string, maxLength: number): string {
  const flat = upTo(text, maxLength * 4)
    .replace(/\s+/g, ' ')
    .trim();
  const isWhole = flat.length <= maxLength && text.length <= maxLength * 4;
  return isWhole ? flat : `${upTo(flat, maxLength - 1).replace(/[\uD800-\uDBFF]$/, '')}…`;
}

function upTo(text: string, end: number): string {
  return end >= text.length ? text : text.slice(0, spanAcross(text, end)?.start ?? end);
}

/** Control and direction characters, which could redraw or reorder what a person reads. */
export const UNSEEN = /((?![\n\t])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}])/gu;

/** Spells them out. */
export function visible(text: string): string {
  return text.replace(UNSEEN, (character) => {
    const code = character.codePointAt(0) ?? 0;
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

/** Such as "a, b and 3 more". */
export function listFirst(items: string[], count: number): string {
  return items.slice(0, count).join(', ') + (items.length > count ? ` and ${items.length - count} more` : '');
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** One word for a POSIX shell. */
export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
