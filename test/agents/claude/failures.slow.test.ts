import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { VERDICT_QUESTION } from '../contract.ts';
import { harness, until } from '../harness.ts';
import { REAL, STAND_IN, subscription } from './subjects.ts';

async function failureOfTurn(h, { retries = 0 } = {}) {
  const child = await h.start();
  child.send('Go.');
  const failure = await child.failure();
  await child.connection.close();
  expect(child.events.at(-1).type).toBe('failed');
  expect(child.texts('text')).toEqual([]);
  expect(child.texts('retrying')).toHaveLength(retries);
  expect(h.processes()).toEqual([]);
  return failure;
}

test('a missing program, a missing login and rejected flags each fail the start as what they are', async () => {
  const h = await harness(REAL);
  const { ANTHROPIC_API_KEY: _, ...env } = h.invocation.env;
  const cases = [
    [{ command: [`${h.root}/claude`] }, 'not_installed', /Install it/],
    [{ env }, 'not_logged_in', /claude auth login/],
    [{ command: [h.rig.program, '--flag-of-another-version'] }, 'incompatible', /flag-of-another-version/],
  ];
  for (const [changes, kind, words] of cases) {
    const failure = { kind, message: expect.stringMatching(words) };
    await expect(h.start(changes)).rejects.toMatchObject({ failure });
    await expect(h.ask(VERDICT_QUESTION, changes)).rejects.toMatchObject({ failure });
  }
  expect([h.rig.requests, h.processes()]).toEqual([[], []]);
});

test('a token in place of a key counts as a login', async () => {
  const h = await harness(REAL);
  const { ANTHROPIC_API_KEY, ...env } = h.invocation.env;
  const child = await h.start({ env: { ...env, ANTHROPIC_AUTH_TOKEN: ANTHROPIC_API_KEY } });
  child.send('Hello.');
  expect(await child.turnEnd()).toMatchObject({ result: 'done' });
});

const HOUR = 3600;
const atLeast = (seconds: number) => expect.toSatisfy((wait) => wait >= seconds);
const refusal = (refuse: number, message: string) => ({ refuse, message });

test.each([
  [
    { status: 429, retryAfter: HOUR },
    { kind: 'rate_limit', retryAfterSeconds: atLeast(HOUR) },
  ],
  [
    { status: 429, retryAfter: 24 * HOUR },
    { kind: 'rate_limit', retryAfterSeconds: 6 * HOUR, message: expect.stringContaining('may be longer') },
  ],
  [
    { status: 529, retryAfter: HOUR },
    { kind: 'model_unavailable', message: expect.stringContaining('overloaded') },
  ],
  [refusal(400, 'Your credit balance is too low to access the Anthropic API.'), { kind: 'out_of_credit' }],
  [refusal(400, 'You have reached your specified API usage limits.'), { kind: 'out_of_credit' }],
  [{ status: 402 }, { kind: 'out_of_credit' }],
  [refusal(400, 'prompt is too long: 1200000 tokens > 1000000 maximum'), { kind: 'context_full' }],
  [refusal(413, 'Request exceeds the maximum size'), { kind: 'context_full' }],
  [refusal(400, 'This organization has been disabled.'), { kind: 'auth_rejected' }],
  [{ status: 403 }, { kind: 'auth_rejected' }],
  [{ status: 404 }, { kind: 'model_error' }],
  [{ status: 400 }, { kind: 'model_error' }],
])('%j from the model server is reported with no retry', async (step, failure) => {
  const h = await harness(REAL, { script: () => step });
  expect(await failureOfTurn(h)).toMatchObject(failure);
});

test("a subscription's weekly limit is named, with the time until it ends", async () => {
  const headers = {
    'anthropic-ratelimit-unified-status': 'rejected',
    'anthropic-ratelimit-unified-representative-claim': 'seven_day',
    'anthropic-ratelimit-unified-reset': String(Math.round(Date.now() / 1000) + 72 * HOUR),
  };
  const h = await harness(REAL, { script: () => ({ ...refusal(429, 'limit'), headers }) });
  delete h.invocation.env.ANTHROPIC_API_KEY;
  writeFiles(h.home, subscription());
  expect(await failureOfTurn(h)).toMatchObject({
    kind: 'rate_limit',
    message: expect.stringContaining('weekly limit'),
    retryAfterSeconds: atLeast(71 * HOUR),
  });
});

test("a model server that is down is reported after the user's own number of retries", async () => {
  const h = await harness(REAL);
  h.invocation.env.CLAUDE_CODE_MAX_RETRIES = '1';
  await h.rig.close();
  expect(await failureOfTurn(h, { retries: 1 })).toMatchObject({
    kind: 'model_unavailable',
    message: expect.stringContaining('Check the network'),
  });
});

test('an overload, an error and a rate limit are ridden out, and each retry is shown', async () => {
  const overload = Array(3).fill({ status: 529 });
  const script = [...overload, { say: 'One.' }, { status: 500 }, { status: 429, retryAfter: 6 }, { say: 'Two.' }];
  const child = await (await harness(REAL, { script })).start();
  for (const result of ['One.', 'Two.']) {
    child.send('Go.');
    expect(await child.turnEnd()).toMatchObject({ result });
  }
  expect(child.texts('retrying').map((text) => /HTTP (\d+)/.exec(text)[1])).toEqual([
    '529',
    '529',
    '529',
    '500',
    '429',
  ]);
});

test('a one-shot question throws for an outage, and can be aborted', async () => {
  let step = { status: 429, retryAfter: 45 };
  const h = await harness(REAL, { oneShots: () => step });
  await expect(h.ask(VERDICT_QUESTION)).rejects.toMatchObject({ failure: { kind: 'rate_limit' } });
  step = { hang: true };
  const stop = new AbortController();
  const asking = h.ask(VERDICT_QUESTION, { signal: stop.signal });
  await until(() => h.rig.oneShotRequests.length === 2);
  stop.abort();
  await expect(asking).rejects.toMatchObject({ failure: { kind: 'interrupted' } });
  expect(h.processes()).toEqual([]);
});

test('a start that hangs can be aborted', async () => {
  const h = await harness(STAND_IN);
  const stop = new AbortController();
  const starting = h.start({ command: ['sh', '-c', 'sleep 600'], signal: stop.signal });
  stop.abort();
  await expect(starting).rejects.toMatchObject({ failure: { kind: 'interrupted' } });
  expect(h.processes()).toEqual([]);
});

test.each([
  [{ fault: 'crash' }, { kind: 'crashed', message: expect.stringContaining('the stand-in crashed') }],
  [{ fault: 'grandchild' }, { kind: 'crashed' }],
  [{ fault: 'endless_line' }, { kind: 'crashed', message: expect.stringContaining('line of over') }],
  [{ fault: 'fatal' }, { kind: 'model_error', message: expect.stringContaining('fatal error') }],
  [
    { status: 429, retryAfter: 1 },
    { kind: 'rate_limit', retryAfterSeconds: 1 },
  ],
  [{ status: 500 }, { kind: 'model_unavailable' }],
])('a child that does %j fails, and leaves no process', async (step, failure) => {
  expect(await failureOfTurn(await harness(STAND_IN, { script: [step] }))).toMatchObject(failure);
});

test('noise and garbage are skipped, and a child that never exits is still ended', async () => {
  const faults = [{ fault: 'garbage' }, { fault: 'noise', megabytes: 5 }, { fault: 'flood', megabytes: 1 }];
  const h = await harness(STAND_IN, { script: [...faults, { fault: 'never_exits' }] });
  const child = await h.start();
  child.send('Go.');
  expect(await child.turnEnd()).toMatchObject({ result: 'done' });
  expect(child.texts('text')).toHaveLength(17);
  await child.connection.close();
  expect(h.processes()).toEqual([]);
});

test('a child that went silent can be closed', async () => {
  const h = await harness(STAND_IN, { script: [{ fault: 'silent' }] });
  const child = await h.start();
  child.send('Go.');
  await until(() => h.rig.requests.length === 1);
  await child.connection.close();
  expect(h.processes()).toEqual([]);
});
