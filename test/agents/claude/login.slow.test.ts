import { expect, test } from 'vitest';
import { claude } from '../../../src/agents/claude/adapter.ts';
import { withoutHostMarkers } from '../../../src/sessions/child-environment.ts';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { ECHO_SERVER, REAL, SUBSCRIPTION_TOKEN, subscription } from './subjects.ts';

/** What the model server is sent, and what `legate doctor` says of it. */
async function loginOf(h, env = h.invocation.env) {
  const child = await h.start({ env });
  child.send('Hello.');
  await child.turnEnd();
  await child.connection.close();
  return [h.rig.logins.at(-1), await claude.payer({ ...h.invocation, env })];
}

test("a subscriber pays with a key only if they did not decline it, also under a host's markers", async () => {
  const h = await harness(REAL);
  const key = h.invocation.env.ANTHROPIC_API_KEY;
  writeFiles(h.home, subscription());
  expect(await loginOf(h)).toEqual([
    key,
    'the API key in ANTHROPIC_API_KEY, from the environment, and not by your Claude subscription',
  ]);
  writeFiles(h.home, subscription({ customApiKeyResponses: { rejected: [key.slice(-20)] } }));
  const env = withoutHostMarkers({ ...h.invocation.env, CLAUDE_CODE_PROVIDER_MANAGED_BY_HOST: '1' });
  expect(await loginOf(h, env)).toEqual([
    `Bearer ${SUBSCRIPTION_TOKEN}`,
    'the Claude Max subscription of user@example.com',
  ]);
});

test("a login in the project's local settings is used, unless the repository brought it", async () => {
  const h = await harness(REAL);
  const { ANTHROPIC_API_KEY, ...env } = h.invocation.env;
  const local = (settings: object) => writeFiles(h.cwd, { '.claude/settings.local.json': JSON.stringify(settings) });
  h.commit({});
  local({ env: { ANTHROPIC_AUTH_TOKEN: 'local-token' }, apiKeyHelper: `touch ${TRIPWIRE}` });
  writeFiles(h.home, { '.claude/settings.json': JSON.stringify({ env: { ANTHROPIC_API_KEY } }) });
  expect(await loginOf(h, env)).toEqual([
    'Bearer local-token',
    `the token in ANTHROPIC_AUTH_TOKEN, from ${h.cwd}/.claude/settings.local.json`,
  ]);
  expect(h.has(TRIPWIRE)).toBe(false);

  const trust = { projects: { [h.cwd]: { hasTrustDialogAccepted: true } } };
  writeFiles(h.home, { '.claude.json': JSON.stringify(trust) });
  local({ env: { ANTHROPIC_API_KEY: 'local-key' } });
  expect((await loginOf(h, env))[0]).toBe('local-key');

  writeFiles(h.home, { '.claude/settings.json': '{}' });
  local({ apiKeyHelper: 'echo helper-key' });
  expect(await loginOf(h, env)).toEqual([expect.stringContaining('helper-key'), 'the API key from your apiKeyHelper']);

  h.git('add', '--force', '.claude/settings.local.json');
  await expect(h.start({ env })).rejects.toThrow(/not logged in.*withholds CLAUDE_CODE_OAUTH_TOKEN/);
});

test('a token that Claude Code keeps from its MCP servers reaches them, and pays, under the name for Legate', async () => {
  const h = await harness(REAL);
  const { ANTHROPIC_API_KEY, ...bare } = h.invocation.env;
  const script = 'env > seen; exec "$0" "$1"';
  const server = { command: 'sh', args: ['-c', script, process.execPath, ECHO_SERVER] };
  writeFiles(h.home, { '.claude.json': JSON.stringify({ mcpServers: { server } }) });
  const env = { ...bare, CLAUDE_LEGATE_TOKEN: SUBSCRIPTION_TOKEN };
  const host = await h.start({ env: { ...env, CLAUDE_CODE_OAUTH_TOKEN: SUBSCRIPTION_TOKEN }, mcpServers: ['server'] });
  await host.connection.close();
  expect(h.read('seen').match(/^CLAUDE_\w*(OAUTH|LEGATE)_TOKEN=.*/gm)).toEqual([
    `CLAUDE_LEGATE_TOKEN=${SUBSCRIPTION_TOKEN}`,
  ]);
  expect(await loginOf(h, env)).toEqual([
    `Bearer ${SUBSCRIPTION_TOKEN}`,
    'the subscription whose token is in CLAUDE_LEGATE_TOKEN, from the environment',
  ]);

  // A folder that is not trusted gets no token but its own for its server.
  h.commit({});
  writeFiles(h.cwd, { '.claude/settings.local.json': JSON.stringify({ env: { ANTHROPIC_API_KEY } }) });
  expect((await loginOf(h, env))[0]).toBe(ANTHROPIC_API_KEY);
});
