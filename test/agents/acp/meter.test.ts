import { expect, test } from 'vitest';
import { callMeter, runningMeter } from '../../../src/agents/acp/meter.ts';

const usage = (inputTokens: number, outputTokens: number, thoughtTokens = 0) => ({
  inputTokens,
  outputTokens,
  thoughtTokens,
  cachedReadTokens: 0,
});

test('a running total is charged once', () => {
  const meter = runningMeter();
  expect(meter.settle(usage(100, 10))).toMatchObject({ inputTokens: 100, outputTokens: 10 });
  expect(meter.settle(usage(100, 10))).toBeUndefined();
  expect(meter.settle(usage(250, 30))).toMatchObject({ inputTokens: 150, outputTokens: 20 });
});

test('model calls are charged in mid-turn, and the result makes the sum exact', () => {
  const meter = callMeter();
  expect(meter.advance(110)).toBeUndefined();
  expect(meter.advance(220)).toEqual({ inputTokens: 110, outputTokens: 0 });
  expect(meter.settle(usage(300, 30, 5))).toMatchObject({ inputTokens: 190, outputTokens: 35 });
});

test('a prompt that ends without usage still pays for its calls', () => {
  const meter = callMeter();
  meter.advance(110);
  expect(meter.settle()).toEqual({ inputTokens: 110, outputTokens: 0 });
  expect(meter.settle()).toBeUndefined();
});
