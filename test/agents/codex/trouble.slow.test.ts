import { expect, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.ts';
import { message } from '../../support/models/responses.ts';
import { sendEvents, sendJson } from '../../support/models/server.ts';
import { configureCodex } from '../../support/rigs/codex.ts';
import { harness } from '../harness.ts';
import { codexPlain, failedTurn, turn } from './subjects.ts';

const WEEK = 7 * 24 * 3600;
const inSeconds = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;

const refusal = (status: number, error: object, headers = {}) => ({
  serve: (response) => sendJson(response, { error: { message: 'scripted', ...error } }, status, headers),
});
const stream = (...events) => ({
  serve: (response) => sendEvents(response, [{ type: 'response.created', response: { id: 'r' } }, ...events]),
});
const failedStream = (code: string, text = 'scripted') =>
  stream({ type: 'response.failed', response: { id: 'r', error: { code, message: text } } });
const cutOff = (reason: string, text: string) =>
  stream(
    { type: 'response.output_item.done', item: message(text) },
    { type: 'response.incomplete', response: { id: 'r', incomplete_details: { reason } } },
  );
const usageLimit = (seconds: number, headers = {}) =>
  refusal(429, { type: 'usage_limit_reached', plan_type: 'plus', resets_at: inSeconds(seconds) }, headers);

test('passing trouble is ridden out, and each retry is reported', async () => {
  const script = [
    { status: 429, retryAfter: 1 },
    failedStream('rate_limit_exceeded', 'Rate limit reached. Please try again in 340ms.'),
    stream(),
    { status: 529 },
    { say: 'recovered' },
  ];
  const h = await harness(codexPlain, { script });
  configureCodex(h.home, {}, { request_max_retries: 0 });
  const child = await h.start();
  expect((await turn(child)).result).toBe('recovered');
  expect(child.texts('retrying')).toEqual(
    [/1\/5.*429/, /2\/5.*340ms/, /3\/5.*stream closed/, /4\/5.*529/].map((text) => expect.stringMatching(text)),
  );
});

const WEEKLY = { 'x-codex-secondary-used-percent': 100, 'x-codex-secondary-reset-at': inSeconds(WEEK) };
const NO_CREDITS = { 'x-codex-rate-limit-reached-type': 'workspace_owner_credits_depleted' };

test.each([
  ['a rate limit', { status: 429 }, 'rate_limit', 'Wait'],
  ['a weekly limit', usageLimit(WEEK), 'rate_limit', 'usage limit', WEEK],
  ['a weekly limit in headers', usageLimit(1, WEEKLY), 'rate_limit', 'usage limit', WEEK],
  ['no quota', refusal(429, { type: 'insufficient_quota' }), 'out_of_credit', 'Add credit'],
  ['no credits', usageLimit(WEEK, NO_CREDITS), 'out_of_credit', 'out of credits'],
  ['a spend limit', refusal(429, { code: 'project_spend_limit_exceeded' }), 'out_of_credit', 'spend limit'],
  ['a plan without Codex', refusal(429, { type: 'usage_not_included' }), 'out_of_credit', 'upgrade'],
  ['a full context', failedStream('context_length_exceeded'), 'context_full', 'new session'],
  ['a request that is too large', { status: 413 }, 'context_full', 'new session'],
  ['a model at capacity', refusal(503, { code: 'server_is_overloaded' }), 'model_unavailable', 'overloaded'],
  ['a lasting 529', { status: 529 }, 'model_unavailable', 'overloaded'],
  ['a lasting 500', { status: 500 }, 'model_unavailable', 'overloaded'],
  ['a refused key', { status: 401 }, 'auth_rejected', 'Log in'],
  ['an unknown model', refusal(404, { code: 'model_not_found' }), 'model_error', 'model name'],
  ['a bad request', { status: 400 }, 'model_error', 'scripted 400'],
  ['a refused topic', failedStream('cyber_policy'), 'model_error', 'Reword'],
  ['a filtered answer', cutOff('content_filter', 'So'), 'model_error', 'Reword'],
])('%s gets its kind and its fix', async (_, step, kind, text, wait?: number) => {
  const h = await harness(codexPlain, { script: () => step });
  configureCodex(h.home, {}, { request_max_retries: 0, stream_max_retries: 0 });
  const failure = await failedTurn(await h.start());
  expect(failure).toMatchObject({ kind, message: expect.stringContaining(text) });
  expect(failure.retryAfterSeconds).toEqual(wait && expect.closeTo(wait, -4));
});

test('an empty account is reported at once, though Codex would try again', async () => {
  const h = await harness(codexPlain, { script: () => ({ status: 402 }) });
  const child = await h.start();
  expect(await failedTurn(child)).toMatchObject({ kind: 'out_of_credit' });
  expect(child.texts('retrying')).toEqual([]);
});

test('an answer that hit the token limit is returned whole, and one without end is a failure', async () => {
  const parts = [cutOff('max_output_tokens', 'One, t'), cutOff('max_output_tokens', 'wo, '), { say: 'three.' }];
  const script = [...parts, { say: 'Next.' }];
  const h = await harness(codexPlain, { script: () => script.shift() ?? parts[0] });
  const child = await h.start();
  expect((await turn(child)).result).toBe('One, two, three.');
  expect(h.rig.requests[2].whole).toMatch(/One, t\n.*cut off.*\nwo, \n/);
  expect((await turn(child)).result).toBe('Next.');
  expect(await failedTurn(child)).toMatchObject({ kind: 'model_error', message: expect.stringContaining('shorter') });
  expect(h.rig.requests).toHaveLength(5 + LIMITS.answerContinuations);
});

test('thinking is a sign of life, and no part of the answer', async () => {
  const item = { type: 'reasoning', id: 'rs', summary: [] };
  const thoughts = Array(20).fill({ type: 'response.reasoning_summary_text.delta', summary_index: 0, delta: 'Hm. ' });
  const thinking = stream(
    { type: 'response.output_item.added', item },
    ...thoughts,
    { type: 'response.output_item.done', item },
    { type: 'response.output_item.done', item: message('Yes.') },
    { type: 'response.completed', response: { id: 'r' } },
  );
  const child = await (await harness(codexPlain, { script: [thinking] })).start();
  expect((await turn(child)).result).toBe('Yes.');
  expect(child.texts('progress').length).toBeGreaterThan(thoughts.length);
});
