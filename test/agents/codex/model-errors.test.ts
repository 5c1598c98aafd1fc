import { expect, onTestFinished, test, vi } from 'vitest';
import { ModelErrors } from '../../../src/agents/codex/model-errors.ts';

test.each([
  ['rateLimitExceeded', 'Please try again in 340ms.', 1],
  ['rateLimitExceeded', 'Please try again in 11.05s. Visit the dashboard.', 12],
  ['rateLimitExceeded', 'Please try again in 1m20s.', 80],
  ['rateLimitExceeded', 'Slow down.', undefined],
  ['usageLimitExceeded', 'Try again in 2 days 3 hours 1 minute.', 51 * 3600 + 60],
  ['usageLimitExceeded', 'Upgrade, or try again at 1:30 PM.', 91 * 60],
  ['usageLimitExceeded', 'Try again at Jan 12th, 2027 12:00 PM.', 48 * 3600 + 60],
  ['usageLimitExceeded', 'Try again later.', undefined],
])('at noon on 10 January, %s with %j means a wait of %s s', (codexErrorInfo, message, retryAfterSeconds) => {
  vi.setSystemTime(new Date(2027, 0, 10, 12));
  onTestFinished(() => vi.useRealTimers());
  const failure = new ModelErrors('codex').failureOf({ message, codexErrorInfo });
  expect([failure.kind, failure.retryAfterSeconds]).toEqual(['rate_limit', retryAfterSeconds]);
});
