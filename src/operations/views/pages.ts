import { createHash } from 'node:crypto';
import { LegateError } from '../../core/errors.ts';
import { byteLength, oneLine } from '../../core/text.ts';

/** A text in a reply that may be too long for it. */
export interface Part {
  /** Its name in the notice, such as "result". */
  label: string;
  text: string;
  /** Puts what fits into the reply. `cut` says which characters those are, unless it is all of them. */
  show(text: string, cut: string | undefined): void;
}

/** Where a reader stands: after an event, and perhaps inside one long text. */
export interface Cursor {
  seq: number;
  within?: { key: string; offset: number };
}

interface Fitted {
  cut?: string;
  within?: Cursor['within'];
}

/** Each part's notice may show twice: on its approval, and on the reply. */
const NOTICE_BYTES = 200;
const CLOSING_BYTES = 250;
/** What the other parts get while one is being paged through. */
const ASIDE_BYTES = 200;

export function parseCursor(text: string | undefined): Cursor | undefined {
  if (!text) return undefined;
  const [, seq, key, offset] = /^(\d{1,15})(?:\.([\w-]+)\.(\d{1,15}))?$/.exec(text) ?? [];
  if (seq) return { seq: Number(seq), within: key ? { key, offset: Number(offset) } : undefined };
  throw new LegateError(
    'invalid',
    `"${oneLine(text, 40)}" is not a cursor. Pass the cursor of an earlier reply, or none.`,
  );
}

export function formatCursor({ seq, within }: Cursor): string {
  return within ? `${seq}.${within.key}.${within.offset}` : String(seq);
}

export function jsonBytes(value: unknown): number {
  return byteLength(JSON.stringify(value));
}

/** Shares `room` bytes of JSON among the parts, the short ones whole. With `within`, one part goes on from there. */
export function fitParts(parts: Part[], room: number, within?: Cursor['within']): Fitted {
  const focus = within && parts.find((part) => keyOf(part) === within.key);
  const pages = parts.map((part) => {
    const start = part === focus && within ? Math.min(within.offset, part.text.length) : 0;
    const need = part.text.length - start > room ? room + 1 : jsonBytes(part.text.slice(start));
    return { part, start, end: part.text.length, need: focus && part !== focus ? Math.min(need, ASIDE_BYTES) : need };
  });
  if (focus || pages.reduce((sum, { need }) => sum + need, 0) > room) {
    let left = room - CLOSING_BYTES - NOTICE_BYTES * parts.length;
    for (const [index, page] of pages.toSorted((a, b) => a.need - b.need).entries()) {
      const share = Math.min(page.need, Math.max(ASIDE_BYTES / 2, Math.floor(left / (pages.length - index))));
      page.end = endWithin(page.part.text, page.start, share);
      left -= share;
    }
  }
  const cuts = pages.flatMap(({ part, start, end }) => {
    const isWhole = start === 0 && end === part.text.length;
    const cut = isWhole ? undefined : `${part.label}: only characters ${start} to ${end} of ${part.text.length}.`;
    part.show(part.text.slice(start, end), cut);
    return cut ?? [];
  });
  const from = Math.max(
    0,
    pages.findIndex(({ part }) => part === focus),
  );
  const unread = pages.slice(from).find(({ part, end }) => end < part.text.length);
  if (cuts.length === 0) return {};
  if (!unread) return { cut: cuts.join(' ') };
  return {
    cut: `${cuts.join(' ')} Pass this reply's cursor for more.`,
    within: { key: keyOf(unread.part), offset: unread.end },
  };
}

/** As many of the first items as fit in `room` bytes, and at least one. */
export function leadingThatFit<Item>(items: Iterable<Item>, room: number): Item[] {
  const fitting: Item[] = [];
  let left = room;
  for (const item of items) {
    left -= jsonBytes(item) + 1;
    if (left < 0 && fitting.length > 0) break;
    fitting.push(item);
  }
  return fitting;
}

/** Follows from the text, so a cursor into an earlier result is not applied to a later one. */
function keyOf({ label, text }: Part): string {
  return createHash('sha256').update(label).update(text).digest('base64url').slice(0, 8);
}

function endWithin(text: string, start: number, bytes: number): number {
  const keepingPairs = (end: number) => ((text.codePointAt(end - 1) ?? 0) > 0xffff ? end - 1 : end);
  let [low, high] = [start, Math.min(text.length, start + bytes)];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (jsonBytes(text.slice(start, keepingPairs(middle))) <= bytes) low = middle;
    else high = middle - 1;
  }
  return keepingPairs(low);
}
