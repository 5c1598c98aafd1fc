import type { Secrets } from '../secrets.ts';
import { mapStrings } from './fields.ts';
import { replaceSpans } from './finder.ts';
import { shownMark } from './marks.ts';

/**
 * For a model that rewrites a caller's text: it is shown marks, and its answer gets back the values that they stood for.
 * Each value has a mark of its own, which differs from any that the caller typed.
 */
export function withStandIns<Data>(data: Data, secrets: Secrets): { shown: Data; putBack(text: string): string } {
  const typed = JSON.stringify(data);
  const values = new Map<string, string>();
  const markFor = (name: string, value: string) => {
    for (let count = 1; ; count++) {
      const mark = shownMark(count === 1 ? name : `${name}_${count}`);
      if (typed.includes(mark) || (values.get(mark) ?? value) !== value) continue;
      values.set(mark, value);
      return mark;
    }
  };
  const shown = mapStrings(data, (text) =>
    replaceSpans(text, secrets.spansIn(text), ({ name, start, end }) => markFor(name, text.slice(start, end))),
  );
  return { shown, putBack: (text) => text.replace(/\[secret:\w+\]/g, (mark) => values.get(mark) ?? mark) };
}
