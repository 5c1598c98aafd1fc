import { expect, test } from 'vitest';
import { fingerprintOf, Idleness } from '../../../src/tasks/pilot/idleness.ts';

/** Idle seconds after one frame a second for 100 seconds. */
function idleAfter(frameAt: (second: number) => string, scrolledAt = (_: number) => 0) {
  const idleness = new Idleness();
  for (let second = 0; second <= 100; second++) {
    idleness.observe(fingerprintOf({ lines: ['Ready', frameAt(second)], scrolled: scrolledAt(second) }), second * 1000);
  }
  return idleness.seconds(100_000);
}

test('a clock, a timer or a spinner does not hide idleness', () => {
  expect(idleAfter((second) => new Date(second * 1000).toUTCString())).toBe(100);
  expect(idleAfter((second) => `up ${second < 60 ? '' : '1m '}${second % 60}s`)).toBe(100);
  expect(idleAfter((second) => String(1_800_000_000 + second))).toBe(100);
  expect(idleAfter((second) => `${'⠋⠙⠹|/-\\'[second % 7]} waiting${'.'.repeat(second % 4)}`)).toBe(100);
});

test('any other animation counts as change only until it repeats', () => {
  expect(idleAfter((second) => ['(o_o)', '(^_^)', '(>_<)'][second % 3])).toBe(98);
});

test('a counter, or equal lines that scroll by, is change', () => {
  expect(idleAfter((second) => `${second} tests passed`)).toBe(0);
  expect(
    idleAfter(
      () => 'ok',
      (second) => second,
    ),
  ).toBe(0);
});
