import { expect, test } from 'vitest';
import { ModelErrors } from '../../../src/agents/codex/model-errors.ts';
import { configureCodex, NEEDS_LOGIN } from '../../support/rigs/codex.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { codexPlain, failedTurn, misheard, turn } from './subjects.ts';

const failure = (kind: string, text: string) => ({ kind, message: expect.stringContaining(text) });

test('a logged-out Codex does not start', async () => {
  const h = await harness(codexPlain);
  configureCodex(h.home, {}, NEEDS_LOGIN);
  await expect(h.start()).rejects.toMatchObject({ failure: failure('not_logged_in', 'codex login') });
});

test('a missing key variable is named at the start, or on the first turn behind a wrapper', async () => {
  const h = await harness(codexPlain);
  await expect(h.start({ env: h.env })).rejects.toMatchObject({ failure: failure('not_logged_in', 'SCRIPTED_KEY') });
  const wrapped = await h.start({ env: h.env, command: ['env', h.rig.program] });
  expect(await failedTurn(wrapped)).toMatchObject(failure('not_logged_in', 'SCRIPTED_KEY'));
});

test("a mistake in Codex's config is reported with its line", async () => {
  const h = await harness(codexPlain);
  writeFiles(h.home, { '.codex/config.toml': '\nmodel = = 1' });
  await expect(h.start()).rejects.toMatchObject({ failure: failure('crashed', 'config.toml:2') });
});

test('a version that rejects a flag or a parameter is incompatible', async () => {
  const h = await harness(codexPlain);
  await expect(h.start({ command: [h.rig.program, '--no-such-flag'] })).rejects.toMatchObject({
    failure: failure('incompatible', '--no-such-flag'),
  });
  const command = misheard(h.rig, '"approvalPolicy":"untrusted"', '"approvalPolicy":"retired"');
  await expect(h.start({ command })).rejects.toMatchObject({ failure: failure('incompatible', 'retired') });
});

test.each([
  [{ status: 404 }, 'model_error', 2],
  [{ status: 400 }, 'model_error', 1],
  [{ status: 429, retryAfter: 600 }, 'rate_limit', 1],
])('%j is reported as %s after %d requests', async (step, kind, requests) => {
  const h = await harness(codexPlain, { script: () => step });
  expect(await failedTurn(await h.start())).toMatchObject(failure(kind, String(step.status)));
  expect(h.rig.requests).toHaveLength(requests);
});

test('a Codex that is not there is not installed', async () => {
  const h = await harness(codexPlain);
  await expect(h.start({ command: ['no-such-codex'] })).rejects.toMatchObject({
    failure: failure('not_installed', 'Install'),
  });
});

test('a model server that is down is reported as that', async () => {
  const h = await harness(codexPlain);
  await h.rig.close();
  expect(await failedTurn(await h.start())).toMatchObject(failure('model_unavailable', 'Connection failed'));
});

test("a message over Codex's limit is refused as too long", async () => {
  const h = await harness(codexPlain);
  expect(await failedTurn(await h.start(), 'x'.repeat(2 ** 20 + 1))).toMatchObject(failure('model_error', 'shorter'));
});

test('passing server errors are retried', async () => {
  const h = await harness(codexPlain, { script: [{ status: 500 }, { status: 503 }, { say: 'recovered' }] });
  expect((await turn(await h.start())).result).toBe('recovered');
});

test('a provider whose WebSocket is refused gets to fall back to HTTP', async () => {
  const h = await harness(codexPlain);
  configureCodex(h.home, {}, { supports_websockets: true, stream_max_retries: 3 });
  expect((await turn(await h.start())).result).toBe('done');
});

test('a rate limit says how long to wait, where Codex passes that on', () => {
  const errors = new ModelErrors('codex');
  const error = {
    message: 'Reconnecting... 1/5',
    codexErrorInfo: { responseStreamDisconnected: { httpStatusCode: null } },
    additionalDetails: 'rate limit exceeded: Rate limit reached. Please try again in 11.05s.',
  };
  expect(errors.noteError({ error, willRetry: true })).toMatchObject({ kind: 'rate_limit', retryAfterSeconds: 12 });

  const resetsAt = Date.now() / 1000 + 500;
  errors.noteLimits({
    rateLimits: { primary: { usedPercent: 100, resetsAt }, secondary: { usedPercent: 40, resetsAt: resetsAt * 2 } },
  });
  const spent = errors.failureOf({ message: 'You’ve hit your usage limit.', codexErrorInfo: 'usageLimitExceeded' });
  expect(spent).toMatchObject({ kind: 'rate_limit', retryAfterSeconds: expect.closeTo(500, -1) });
});
