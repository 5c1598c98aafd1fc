import { expect, onTestFinished, test } from 'vitest';
import { makeScratch, writeFiles } from '../../support/scratch.ts';
import { copilot, gemini, opencode } from './subjects.ts';

const KEY = 'dummy-key';
const signedIn = {
  '.gemini/settings.json': { security: { auth: { selectedType: 'oauth-personal' } } },
  '.gemini/google_accounts.json': { active: 'test@example.com' },
  '.copilot/config.json': { lastLoggedInUser: { host: 'https://example.com', login: 'test' } },
  '.config/opencode/opencode.json': { model: 'anthropic/any', provider: { mine: { options: { apiKey: KEY } } } },
  '.local/share/opencode/auth.json': { anthropic: { type: 'oauth', access: KEY } },
};

test.each([
  ['the key in GEMINI_API_KEY', gemini, {}, { env: { GEMINI_API_KEY: KEY } }],
  ['the Google account test@example.com', gemini, signedIn, { env: { GEMINI_API_KEY: KEY } }],
  ['the GitHub account test at https://example.com', copilot, signedIn, {}],
  ['the GitHub account of the token in GH_TOKEN', copilot, signedIn, { env: { GH_TOKEN: KEY } }],
  ['its stored account, at the provider "anthropic"', opencode, signedIn, { env: { ANTHROPIC_API_KEY: KEY } }],
  ['the key in its settings, at the provider "mine"', opencode, signedIn, { model: 'mine/any' }],
  [
    'the key in OPENAI_API_KEY, at the provider "openai"',
    opencode,
    {},
    { model: 'openai/any', env: { OPENAI_API_KEY: KEY } },
  ],
  [undefined, opencode, {}, {}],
])('the payer is %s', async (payer, { adapter }, files, { model, env }) => {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  for (const [path, value] of Object.entries(files)) writeFiles(scratch.home, { [path]: JSON.stringify(value) });
  expect(await adapter.payer({ model, env: { ...scratch.env, ...env } })).toBe(payer);
});
