import { LIMITS } from '../../core/limits.ts';
import { NUMBER, UNKNOWN } from '../marks.ts';

/** The words that unquoted text with braces, such as `{a,b{1,2}}`, stands for. */
export function expandBraces(text: string): string[] {
  if (text.length > LIMITS.policyPathLength) return [UNKNOWN];
  let steps = 0;
  const done = new Set<string>();
  const pending = [text];
  for (let word = pending.pop(); word !== undefined; word = pending.pop()) {
    const group = /\{([^{}]*)\}/.exec(word);
    const choices = group && choicesOf(group[1] ?? '');
    if (!group) done.add(word);
    else if (!choices) return [UNKNOWN];
    else {
      const [before, after] = [word.slice(0, group.index), word.slice(group.index + group[0].length)];
      pending.push(...choices.reverse().map((choice) => before + choice + after));
    }
    if (++steps > LIMITS.policyVariants * 4) return [UNKNOWN];
  }
  return [...done];
}

function choicesOf(body: string): string[] | undefined {
  if (body.includes(',')) return body.split(',');
  if (/^\d+\.\.\d+(\.\.\d+)?$/.test(body)) return [NUMBER];
  if (!/^([a-z]\.\.[a-z]|[A-Z]\.\.[A-Z])$/.test(body)) return undefined;
  const ends = [body.charCodeAt(0), body.charCodeAt(3)];
  const first = Math.min(...ends);
  return Array.from({ length: Math.max(...ends) - first + 1 }, (_, index) => String.fromCharCode(first + index));
}
