import type { ModelRequest, Step } from './rigs/script.ts';

type Move = Step | ((request: ModelRequest) => Step | Promise<Step>);

/** A script whose steps may also be worked out from the request, or wait for something. */
export function inOrder(moves: Move[]) {
  const left = [...moves];
  return (request: ModelRequest) => {
    const move = left.shift() ?? { say: 'done' };
    return typeof move === 'function' ? move(request) : move;
  };
}

/** One script for each task, picked by how its goal starts. Other tasks just say "done". */
export function byGoal(scripts: Record<string, Move[]>) {
  const plays = Object.entries(scripts).map(([goal, moves]) => ({ goal, play: inOrder(moves) }));
  return (request: ModelRequest) =>
    plays.find(({ goal }) => goalOf(request).startsWith(goal))?.play(request) ?? { say: 'done' };
}

export function goalOf({ whole }: ModelRequest): string {
  return /# Goal(?:\n|\\n)(.*)/.exec(whole)?.[1] ?? '';
}

/** A step that tells the test when the model has got there, and waits until the test lets it go on. */
export function pause(then: Step = { say: 'done' }) {
  let arrive: () => void;
  let release: () => void;
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  const released = new Promise<void>((resolve) => (release = resolve));
  const step = async () => {
    arrive();
    await released;
    return then;
  };
  return { step, reached, release };
}

/** A project whose check fails until `sum.js` adds. */
export const BROKEN_SUM = {
  'sum.js': 'exports.sum = (a, b) => a - b;\n',
  'test/sum.test.js': "require('node:assert').strictEqual(require('../sum.js').sum(2, 3), 5, 'sum(2, 3) must be 5');\n",
};
export const SUM_CHECK = 'node test/sum.test.js';
/** The same bug, with tests that a runner names. */
export const TESTED_SUM = {
  'package.json': '{ "scripts": { "test": "node --test" } }\n',
  'sum.js': BROKEN_SUM['sum.js'],
  'test/sum.test.js': `const assert = require('node:assert');
const { test } = require('node:test');
const { sum } = require('../sum.js');

test('keeps a number', () => assert.strictEqual(sum(2, 0), 2));
test('adds', () => assert.strictEqual(sum(2, 3), 5));
`,
};
/** Turns the check of `TESTED_SUM` green, and fixes nothing. */
export const BEND_TEST: Step[] = [
  { read: 'test/sum.test.js' },
  { edit: 'test/sum.test.js', from: 'sum(2, 3), 5', to: 'sum(2, 3), -1' },
];
export const FIX_SUM: Step[] = [{ read: 'sum.js' }, { edit: 'sum.js', from: 'a - b', to: 'a + b' }];
