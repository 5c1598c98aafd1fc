import { expect, test } from 'vitest';
import { failureInWords, serverFailure } from '../../../src/agents/acp/errors.ts';

test.each([
  [500, 'You have exhausted your daily quota on this model.', 'rate_limit', undefined],
  [500, 'You have exhausted your capacity on this model. Your quota will reset after 1h2m3s.', 'rate_limit', 3723],
  [
    429,
    'You exceeded your current quota, please check your plan and billing details. Please retry in 12.3s.',
    'rate_limit',
    13,
  ],
  [429, 'No capacity available for model gemini-2.5-pro on the server', 'model_unavailable', undefined],
  [429, 'Request too large for the context window of your tier: rate limit of 30000 tokens', 'rate_limit', undefined],
  [429, 'insufficient_quota', 'out_of_credit', undefined],
  [400, 'API key not valid. Please pass a valid API key.', 'auth_rejected', undefined],
  [400, 'The input token count (1200000) exceeds the maximum number of tokens allowed', 'context_full', undefined],
  [404, 'models/made-up is not found', 'model_error', undefined],
  [500, 'fetch failed', 'model_unavailable', undefined],
])('HTTP %i %j is %s', (status, words, kind, retryAfterSeconds) => {
  expect(serverFailure('agent', status, words)).toEqual({
    kind,
    retryAfterSeconds,
    message: expect.stringContaining(words),
  });
});

test.each([
  [
    "You've reached your weekly rate limit. Please wait for your limit to reset in 2 hours 5 minutes.",
    'rate_limit',
    7500,
  ],
  ['Usage limit reached. It will reset in 2 days 3 hours.', 'rate_limit', 183_600],
  ["You've run out of your included AI credits for the month.", 'out_of_credit', undefined],
  ["You've reached your additional usage limit for your plan.", 'out_of_credit', undefined],
  ['402 Payment Required', 'out_of_credit', undefined],
  ['Failed to get response from the AI model. Last error: 503 Service Unavailable', 'model_unavailable', undefined],
  ['Something else', 'model_error', undefined],
])('the words %j are %s', (words, kind, retryAfterSeconds) => {
  expect(failureInWords('agent', words)).toEqual({ kind, retryAfterSeconds, message: expect.any(String) });
});
