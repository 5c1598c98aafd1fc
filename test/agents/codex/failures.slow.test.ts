import { expect, test } from 'vitest';
import { nameVersion } from '../../../src/agents/version.ts';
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
  const named = h.start({ command }).catch((error) => nameVersion(error, { ...h.invocation, command }));
  await expect(named).rejects.toMatchObject({
    failure: { kind: 'incompatible', message: expect.stringMatching(/^Version \d+\.\d+\.\d+ of codex .*retired/s) },
  });
});

test('a Codex that is not there is not installed', async () => {
  const h = await harness(codexPlain);
  await expect(h.start({ command: ['no-such-codex'] })).rejects.toMatchObject({
    failure: failure('not_installed', 'Install'),
  });
});

test('a model server that is down is reported as that', async () => {
  const h = await harness(codexPlain);
  configureCodex(h.home, {}, { request_max_retries: 0, stream_max_retries: 1 });
  await h.rig.close();
  expect(await failedTurn(await h.start())).toMatchObject(failure('model_unavailable', 'Check the network'));
});

test("a message over Codex's limit is refused as too long", async () => {
  const h = await harness(codexPlain);
  expect(await failedTurn(await h.start(), 'x'.repeat(2 ** 20 + 1))).toMatchObject(failure('model_error', 'shorter'));
});

test('a provider whose WebSocket is refused gets to fall back to HTTP', async () => {
  const h = await harness(codexPlain);
  configureCodex(h.home, {}, { supports_websockets: true, stream_max_retries: 3 });
  expect((await turn(await h.start())).result).toBe('done');
});
