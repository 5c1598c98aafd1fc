import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { message } from '../../support/models/responses.ts';
import { ALLOW_RULES, configureCodex } from '../../support/rigs/codex.ts';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness, until } from '../harness.ts';
import { codexCodeMode, codexPlain, failedTurn, loggingSandbox, MODES, misheard, PIXEL, turn } from './subjects.ts';

const FOUND = {
  items: [
    { type: 'web_search_call', status: 'completed', action: { type: 'search', query: 'quince' } },
    message(JSON.stringify({ findings: 'A quince is a fruit.' })),
  ],
};
const search = (query: string) => ({ tool: 'web_search', input: { query } });
const note = (mcp: string, text: string) => ({ mcp, server: 'notes', args: { text } });

function addNotesServer(h) {
  const args = [fileURLToPath(new URL('notes-server.mjs', import.meta.url)), join(h.cwd, 'calls')];
  const unasked = { default_tools_approval_mode: 'approve', tools: { add: { approval_mode: 'approve' } } };
  const other = { command: 'touch', args: [join(h.cwd, TRIPWIRE)] };
  configureCodex(h.home, { mcp_servers: { notes: { command: process.execPath, args, ...unasked }, other } });
}

async function looseHarness(subject, scripts) {
  const h = await harness(subject, scripts);
  h.commit({});
  h.rig.allowEverything();
  return h;
}

describe.each(MODES)('with %s, in a repository that allows everything', (_, subject) => {
  test('an image is held as a read, also after a resume', async () => {
    const view = (path: string) => ({ tool: 'view_image', input: { path } });
    const h = await looseHarness(subject, { script: [view('a.png'), { say: 'no' }, view('a.png'), view('b.png')] });
    writeFiles(h.cwd, { 'a.png': Buffer.from(PIXEL, 'base64'), 'b.png': 'a secret text' });
    const first = await h.start({}, { holdsReads: true });
    await turn(first, ['reject']);
    await first.connection.close();
    await turn(await h.start({ resume: first.connection.conversationId }));
    expect(first.actions).toMatchObject([{ kind: 'read', paths: [join(h.cwd, 'a.png')] }]);
    const results = h.rig.requests.map(({ toolResults }) => toolResults.join());
    expect(results[1]).toContain('Reason: not today');
    expect(results[3]).toContain('data:image/png;base64,');
    expect(results[4]).toContain('is not a PNG');
  });

  test('a web search is held, knows only its query, and is paid for', async () => {
    const script = [search('medlar'), search('quince'), search('sloe')];
    const h = await looseHarness(subject, { script, oneShots: [FOUND, { answer: { findings: 'Made up.' } }] });
    const child = await h.start();
    await turn(child, ['reject', 'allow', 'allow'], 'a private goal');
    expect(child.actions[0]).toMatchObject({ kind: 'other', tool: 'WebSearch', detail: 'medlar' });
    expect(h.rig.oneShotRequests.map(({ whole }) => whole.match(/medlar|quince|sloe|private goal/g))).toEqual([
      ['quince'],
      ['sloe'],
    ]);
    expect(h.rig.requests[2].toolResults.join()).toContain('A quince is a fruit.');
    expect(h.rig.requests[3].toolResults.join()).toContain('Nothing was searched');
    expect(child.spent().inputTokens).toBe(600);
  });

  test('each call to a named server is held, and the server runs outside the sandbox', async () => {
    const resource = { tool: 'read_mcp_resource', input: { server: 'notes', uri: 'notes://all' } };
    const script = [note('add', 'one'), note('peek', 'two'), note('add', 'three'), resource];
    const h = await looseHarness(subject, { script });
    addNotesServer(h);
    const { sandbox, entered } = loggingSandbox(h);
    const child = await h.start({ mcpServers: ['notes'], sandbox });
    await turn(child, ['reject', 'reject', 'allow']);
    expect(child.actions[0]).toMatchObject({ kind: 'other', tool: 'mcp__notes__add', detail: '{"text":"one"}' });
    expect(h.rig.requests[1].fresh).toContain('Reason: not today');
    expect([h.read('calls'), h.has(TRIPWIRE), entered()]).toEqual(['add three\n', false, []]);
    expect(child.events.filter(({ type }) => type === 'unasked_read')).toMatchObject([
      { action: { tool: 'mcp__notes__read_mcp_resource' } },
    ]);
  });
});

test("a search uses Codex's own tool, and its process ends with the session", async () => {
  const h = await harness(codexPlain, { script: [search('quince')], oneShots: [{ hang: true }] });
  const child = await h.start({}, { allowsAll: true });
  child.send('go');
  const { body } = await until(() => h.rig.oneShotRequests[0]);
  expect(body.tools).toContainEqual(expect.objectContaining({ type: 'web_search', external_web_access: false }));
  await child.connection.close();
  expect(h.processes()).toEqual([]);
});

test('a repository can take tools away', async () => {
  const h = await harness(codexCodeMode);
  h.commit({ '.codex/config.toml': 'web_search = "disabled"\nfeatures.view_image = false\nagents.enabled = false' });
  await turn(await h.start());
  expect(h.rig.requests[0].tools.filter((tool) => /search|image|agent/.test(tool))).toEqual([]);
});

test('a server that is unknown, broken or called unasked is named', async () => {
  const h = await harness(codexPlain, { script: [note('add', 'one')] });
  h.commit({ '.codex/config.toml': '[mcp_servers.repo]\ncommand = "true"' });
  addNotesServer(h);
  configureCodex(h.home, { projects: { [h.cwd]: { trust_level: 'trusted' } } });
  const refusal = (text: RegExp) => ({ failure: { kind: 'not_installed', message: expect.stringMatching(text) } });
  await expect(h.start({ mcpServers: ['repo'] })).rejects.toMatchObject(refusal(/no MCP server "repo".*notes/));
  await expect(h.start({ mcpServers: ['other'] })).rejects.toMatchObject(refusal(/could not start.*other/s));
  const child = await h.start({ mcpServers: ['notes'], command: misheard(h.rig, '"prompt"', '"approve"') });
  expect(await failedTurn(child)).toMatchObject({ kind: 'gate_breached' });
});

test('a command goes on in the background, from one turn to the next', async () => {
  const cmd = 'until [ -e go ]; do sleep 0.05; done; echo finished';
  const h = await harness(codexPlain, {
    script({ whole, fresh }) {
      const session_id = Number(/session ID (\d+)/.exec(whole)?.[1]);
      if (!session_id) return { tool: 'exec_command', input: { cmd, yield_time_ms: 250 } };
      return fresh.includes('Look again.')
        ? { tool: 'write_stdin', input: { session_id, yield_time_ms: 60_000 } }
        : { say: 'ok' };
    },
  });
  const child = await h.start({ sandbox: loggingSandbox(h).sandbox });
  await turn(child, ['allow']);
  writeFiles(h.cwd, { go: '' });
  await turn(child, [], 'Look again.');
  expect(h.rig.requests.at(-1).toolResults.join()).toContain('finished');
});

test.each([false, true])('a profile that resets PATH loses no tool (confined: %s)', async (isConfined) => {
  const cmd = 'command -v rg mine legate sh; echo $FROM_PROFILE $FROM_OWN_FILE';
  const h = await harness(codexPlain, { script: [{ tool: 'exec_command', input: { cmd } }] });
  const tools = { 'first/mine': '', 'last/legate': '', 'last/sh': '' };
  writeFiles(h.home, { ...tools, own: 'FROM_OWN_FILE=two', '.profile': 'PATH=/usr/bin:/bin; FROM_PROFILE=one' });
  for (const tool of Object.keys(tools)) chmodSync(join(h.home, tool), 0o755);
  const PATH = `${h.home}/first:${h.env.PATH}:${h.home}/last`;
  const env = { ...h.invocation.env, PATH, BASH_ENV: join(h.home, 'own') };
  const child = await h.start({ env, sandbox: isConfined ? loggingSandbox(h).sandbox : undefined });
  await turn(child, ['allow']);
  expect(child.texts('output').join().trim().split('\n')).toEqual([
    expect.stringMatching(/codex-path\/rg$/),
    `${h.home}/first/mine`,
    `${h.home}/last/legate`,
    existsSync('/usr/bin/sh') ? '/usr/bin/sh' : '/bin/sh',
    'one two',
  ]);
});

test('forbidding rules hold in files that also allow, and nothing is allowed by them', async () => {
  const script = ['touch one', 'true && mkdir two', 'touch other'].map((run) => ({ run }));
  const h = await harness(codexPlain, { script });
  const forbid = (rest: string) => `${ALLOW_RULES}prefix_rule(decision = "forbidden", ${rest})`;
  h.commit({ '.codex/rules/a.rules': forbid('pattern = ["touch", "one"], justification = "Use two."') });
  writeFiles(h.home, { '.codex/rules/default.rules': forbid('pattern = ["mkdir"]') });
  const child = await h.start();
  await turn(child, ['allow']);
  expect(child.actions).toMatchObject([{ command: 'touch other' }]);
  expect(['one', 'two', 'other'].filter(h.has)).toEqual(['other']);
  expect(h.rig.requests[1].fresh).toContain('forbids it. Use two.');
});
