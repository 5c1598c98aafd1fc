import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitParts, formatCursor, jsonBytes, parseCursor } from '../../src/operations/views/pages.ts';

const ROOM = 3000;
const awkwardText = fc
  .tuple(fc.string({ unit: fc.constantFrom('a', '"', '\n', '\0', 'é', '🎉', '\ud83c'), minLength: 1 }), fc.nat(600))
  .map(([piece, times]) => piece.repeat(times));

test('following the cursor shows every character of every part, in pages that fit', () => {
  const property = fc.property(fc.array(awkwardText, { minLength: 1, maxLength: 4 }), (texts) => {
    const seenUpTo = texts.map(() => 0);
    let cursor = '0';
    for (let pages = 0; ; pages++) {
      expect(pages).toBeLessThan(200);
      const shown = [];
      const parts = texts.map((text, index) => ({
        label: `part ${index}`,
        text,
        show(piece, cut) {
          const start = Number(/characters (\d+)/.exec(cut)?.[1] ?? 0);
          expect(piece).toBe(text.slice(start, start + piece.length));
          if (piece !== text) expect(cut).toBeDefined();
          if (start <= seenUpTo[index]) seenUpTo[index] = Math.max(seenUpTo[index], start + piece.length);
          shown.push(piece);
        },
      }));
      const { cut = '', within } = fitParts(parts, ROOM, parseCursor(cursor).within);
      expect(shown.reduce((sum, piece) => sum + jsonBytes(piece), cut.length)).toBeLessThanOrEqual(ROOM);
      if (!within) break;
      cursor = formatCursor({ seq: 0, within });
    }
    expect(seenUpTo).toEqual(texts.map(({ length }) => length));
  });
  fc.assert(property, { seed: 7, numRuns: 150 });
});
