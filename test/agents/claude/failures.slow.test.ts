import { expect, test } from 'vitest';
import { VERDICT_QUESTION } from '../contract.ts';
import { harness, until } from '../harness.ts';
import { REAL, STAND_IN } from './subjects.ts';

async function failureOfTurn(h) {
  const child = await h.start();
  child.send('Go.');
  const failure = await child.failure();
  await child.connection.close();
  expect(child.events.at(-1).type).toBe('failed');
  expect(child.texts('text')).toEqual([]);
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

test.each([
  [{ status: 429 }, { kind: 'rate_limit' }],
  [
    { status: 429, retryAfter: 30 },
    { kind: 'rate_limit', retryAfterSeconds: expect.toSatisfy((wait) => wait >= 30) },
  ],
  [{ status: 429, retryAfter: 3600 }, { kind: 'rate_limit' }],
  [{ status: 529 }, { kind: 'model_unavailable' }],
  [{ status: 404 }, { kind: 'model_error' }],
  [{ status: 400 }, { kind: 'model_error' }],
])('%j from the model server is reported before the retries run out', async (step, failure) => {
  const h = await harness(REAL, { script: () => step });
  expect(await failureOfTurn(h)).toMatchObject(failure);
  // Left alone, Claude Code makes 11 requests over three minutes.
  expect(h.rig.requests.length).toBeLessThan(11);
});

test('a model server that is down is reported', async () => {
  const h = await harness(REAL);
  await h.rig.close();
  expect(await failureOfTurn(h)).toMatchObject({ kind: 'model_unavailable' });
});

test('one bad reply from the model server is retried', async () => {
  const h = await harness(REAL, { script: [{ status: 500 }, { say: 'Recovered.' }] });
  const child = await h.start();
  child.send('Go.');
  expect(await child.turnEnd()).toMatchObject({ result: 'Recovered.' });
});

test('a one-shot question throws for an outage, and can be aborted', async () => {
  let step = { status: 429, retryAfter: 30 };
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
