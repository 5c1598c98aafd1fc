import { expect, test } from 'vitest';
import { classifyStop, goalAnswers } from '../../../src/agents/stops/stops.ts';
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

test('in mid-turn the goal answers a request to go on, and no choice or risk', () => {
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

test.each([
  ['Waiting for the results now.', true],
  ["The suite is running in the background. I'll report back once it finishes.", true],
  ['Build started, waiting for it.', true],
  ["When the tests are done I'll fix what is left.", true],
  ["I'll be notified of the result.", true],
  ["The server is running on port 3000. Stop it when you're done.", false],
  ["The dev server is up. I'll wait for your feedback.", false],
  ["I'll leave it running until you are done.", false],
  ['All tests pass. The server is waiting for connections.', false],
  ["The server is up. Now I'll edit the page.", false],
  ["I'll report once the suite finishes. It has 400 tests. The fix is in a.ts.", true],
  ['The page now shows a spinner until the upload completes.', false],
])('%j waits for a background command: %s', (answer, waits) => {
  expect(classifyStop(answer).isWaiting ?? false).toBe(waits);
});

test.each([
  ['Add a --json flag and document it in the README.', 'Want me to update the README too?', 'proposal'],
  ['Add a --json flag, with tests.', "I can also write tests if you'd like.", 'proposal'],
  ['Add a --json flag and push the branch.', 'Want me to push the branch?', 'question'],
  ['Add a --json flag.', 'Want me to update the README too?', 'finished'],
  ['Add a --json flag.', 'Want me to add a --yaml flag too?', 'finished'],
  ['Add a --json flag. Do not push the branch.', 'Want me to push the branch?', 'finished'],
  ['Add a --json flag to the list command.', 'Want me to rework paging in the search command?', 'finished'],
])('with the goal %j, "Added the flag" and %j is %s', (goal, offer, kind) => {
  expect(classifyStop(`Added the --json flag. ${offer}`, goal).kind).toBe(kind);
});
