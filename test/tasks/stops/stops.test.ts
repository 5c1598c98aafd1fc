import { expect, test } from 'vitest';
import { classifyStop, goalAnswers } from '../../../src/tasks/agent/stops.ts';
import { EXAMPLES } from './examples.ts';
import { HELD_OUT } from './held-out.ts';

function labelOf(text: string) {
  const stop = classifyStop(text);
  return stop.kind === 'finished' && stop.offer ? 'offer' : stop.kind;
}

function misjudged(batch: Record<string, string[]>) {
  return Object.entries(batch).flatMap(([label, texts]) =>
    texts.filter((text) => labelOf(text) !== label).map((text) => `${label} taken as ${labelOf(text)}: ${text}`),
  );
}

test('each kind of last message is told from the others', () => {
  expect(misjudged(EXAMPLES)).toEqual([]);
});

test('an offer is kept with its remark, and a question with its options', () => {
  expect(classifyStop('Fixed it. Want me to tidy b.ts too? It is small.').offer).toBe(
    'Want me to tidy b.ts too? It is small.',
  );
  expect(classifyStop('Which one?\nA. Fast\nB. Safe').question).toContain('B. Safe');
});

test('in mid-turn the goal answers a request for leave, and no choice or risk', () => {
  const asked = {
    'Shall I continue?\n- Yes\n- No': true,
    'Want me to also tidy the imports?': true,
    'Should I use Redis or Postgres?': false,
    'Should I also drop the old table?': false,
    'Should I use a library?\n- zod\n- valibot\n- none': false,
    'Should I keep the old API?\n- Keep it\n- Break it': false,
    'What is the port?': false,
  };
  expect(Object.fromEntries(Object.keys(asked).map((text) => [text, goalAnswers(text)]))).toEqual(asked);
});

test('of the 62 messages that the rules were not made from, no more are misjudged than the docs say', () => {
  const wrong = misjudged(HELD_OUT);
  expect(wrong.length, wrong.join('\n')).toBeLessThanOrEqual(6);
});
