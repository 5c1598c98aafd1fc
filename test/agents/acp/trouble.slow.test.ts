import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { copilot, gemini, opencode } from './subjects.ts';

const error = (code: number, message: string, more = {}) => ({ error: { code, message, ...more } });
const TOO_LONG = error(400, 'prompt is too long: 210000 tokens');
const CUT = [{ say: 'It begins ', isCut: true }, { say: 'and ends.' }];

/** Plays `steps`, and then `last` for ever. */
async function troubled(subject, steps: object[], last: object) {
  let ending = last;
  const h = await harness(subject, { script: () => steps.shift() ?? ending });
  async function failureOf(step: object) {
    ending = step;
    const child = await h.start();
    child.send('Hello.');
    const failure = await child.failure();
    await child.connection.close();
    return failure;
  }
  return { h, failureOf };
}

const retries = (child) => child.events.filter(({ type }) => type === 'retrying').map(({ text }) => text);

test('Gemini CLI rides out a rate limit, and each of its errors has its kind', async () => {
  const steps = [error(429, 'Quota exceeded. Please retry in 0.1s'), { say: 'Through.' }];
  const daily = [{ '@type': 'type.googleapis.com/google.rpc.QuotaFailure', violations: [{ quotaId: 'PerDay' }] }];
  const { h, failureOf } = await troubled(gemini, steps, error(429, 'Quota.', { details: daily }));
  const settings = JSON.parse(readFileSync(join(h.home, '.gemini/settings.json'), 'utf8'));
  writeFiles(h.home, {
    '.gemini/settings.json': JSON.stringify({ ...settings, general: { ...settings.general, maxAttempts: 2 } }),
  });
  const child = await h.start();
  child.send('Hello.');
  expect(await child.turnEnd()).toMatchObject({ result: 'Through.' });
  expect(retries(child)).toEqual([expect.stringMatching(/trying again in \d+ s$/)]);
  child.send('Again.');
  expect(await child.failure()).toMatchObject({ kind: 'rate_limit' });

  expect(await failureOf(error(429, 'Your project has exceeded its monthly spending cap.'))).toMatchObject({
    kind: 'out_of_credit',
  });
  expect(await failureOf(error(503, 'The model is overloaded.'))).toMatchObject({ kind: 'model_unavailable' });
});

test('OpenCode rides out an overload, returns a cut answer whole, and does not wait out a long limit', async () => {
  const overload = { status: 529, retryAfter: 1 };
  const { h, failureOf } = await troubled(opencode, [overload, overload, overload, TOO_LONG, ...CUT], {
    status: 429,
    retryAfter: 3600,
  });
  const child = await h.start();
  child.send('Hello.');
  expect(await child.turnEnd()).toMatchObject({ result: 'It begins and ends.' });
  expect(retries(child)).toHaveLength(3);
  child.send('Again.');
  expect(await child.failure()).toMatchObject({ kind: 'rate_limit', retryAfterSeconds: expect.closeTo(3600, -2) });

  expect(await failureOf(error(400, 'Your credit balance is too low.'))).toMatchObject({ kind: 'out_of_credit' });
  expect(await failureOf(TOO_LONG)).toMatchObject({ kind: 'context_full' });
});

test('Copilot CLI rides out an overload, returns a cut answer whole, and each of its errors has its kind', async () => {
  const steps = [{ status: 429, retryAfter: 1 }, { status: 503, retryAfter: 1 }, ...CUT];
  const { h, failureOf } = await troubled(copilot, steps, { status: 402 });
  const child = await h.start();
  child.send('Hello.');
  expect(await child.turnEnd()).toMatchObject({ result: 'It begins and ends.' });
  expect(retries(child)).toContainEqual(expect.stringContaining('Retrying'));
  child.send('Again.');
  expect(await child.failure()).toMatchObject({ kind: 'out_of_credit' });

  expect(await failureOf({ status: 429, retryAfter: 3600 })).toMatchObject({ kind: 'rate_limit' });
  expect(await failureOf(error(400, "This model's maximum context length is 8192 tokens."))).toMatchObject({
    kind: 'context_full',
  });
});
