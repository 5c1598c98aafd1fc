import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { codex } from '../../../src/agents/codex/adapter.ts';
import { sendJson } from '../../support/models/server.ts';
import { configureCodex, NEEDS_LOGIN } from '../../support/rigs/codex.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { codexPlain, filesHolding, turn } from './subjects.ts';

const OWNER = { 'https://api.openai.com/auth': { chatgpt_user_id: 'u', chatgpt_account_id: 'a' } };
const token = (claims: object) =>
  `e30.${Buffer.from(JSON.stringify({ ...OWNER, ...claims })).toString('base64url')}.unsigned`;
const RENEWED = { access_token: token({ exp: 4e9 }), refresh_token: 'renewed' };

test.each([
  [401, 'auth_rejected'],
  [404, 'model_unavailable'],
])(
  "a ChatGPT login renewed in the private home is saved in the user's, and a %d on its check is %s",
  async (status, kind) => {
    const issuer = createServer(({ url }, response) => sendJson(response, RENEWED, url === '/token' ? 200 : status));
    await once(issuer.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => issuer.close());
    const url = `http://127.0.0.1:${issuer.address().port}`;
    const h = await harness(codexPlain);
    configureCodex(h.home, { chatgpt_base_url: url }, NEEDS_LOGIN);
    h.rig.allowEverything();
    const tokens = { id_token: token({}), access_token: token({ exp: 1 }), refresh_token: 'stale', account_id: 'a' };
    writeFiles(h.home, { '.codex/auth.json': JSON.stringify({ tokens, last_refresh: '2020-01-01T00:00:00Z' }) });

    const env = { ...h.env, CODEX_REFRESH_TOKEN_URL_OVERRIDE: `${url}/token` };
    await expect(h.start({ env })).rejects.toMatchObject({ failure: { kind } });
    expect(JSON.parse(h.read('../home/.codex/auth.json')).tokens).toMatchObject(RENEWED);
  },
);

test('the key or login that will pay is named, and not shown', async () => {
  const h = await harness(codexPlain);
  writeFiles(h.home, { '.codex/auth.json': '{"OPENAI_API_KEY":"secret"}' });
  expect(await codex.payer(h.invocation)).toBe('the key in SCRIPTED_KEY, at the provider "scripted"');
  configureCodex(h.home, {}, NEEDS_LOGIN);
  expect(await codex.payer(h.invocation)).toBe('the API key stored by "codex login"');
  writeFiles(h.home, { '.codex/auth.json': '' });
  expect(await codex.payer(h.invocation)).toBeUndefined();
  expect([h.processes(), h.rig.requests]).toEqual([[], []]);
});

test('CODEX_API_KEY stands in for a missing login, is never written down, and yields to a stored one', async () => {
  const h = await harness(codexPlain, { script: [{ run: 'true' }] });
  configureCodex(h.home, {}, NEEDS_LOGIN);
  h.rig.allowEverything();
  const env = { ...h.env, CODEX_API_KEY: 'secret-of-the-variable' };
  await turn(await h.start({ env }), ['allow']);
  expect(await codex.payer({ ...h.invocation, env })).toBe('the key in CODEX_API_KEY');
  expect(filesHolding(h.root, 'secret-of-the')).toEqual([]);
  writeFiles(h.home, { '.codex/auth.json': '{"OPENAI_API_KEY":"stored"}' });
  expect(await codex.payer({ ...h.invocation, env })).toContain('stored by');
});
