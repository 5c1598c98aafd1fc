import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { copilot, gemini, opencode } from './subjects.ts';

const ECHO_SERVER = fileURLToPath(new URL('../../support/echo-server.mjs', import.meta.url));

const AGENTS = [
  ['Gemini CLI', gemini, { settings: '.gemini/settings.json', model: 'gemini-2.5-pro' }],
  ['OpenCode', opencode, { settings: '.config/opencode/opencode.json', model: 'scripted/unpriced' }],
  ['Copilot CLI', copilot, { settings: '.copilot/config.json', model: 'another' }],
] as const;

test.each(AGENTS)(
  '%s holds every action where its settings allow them all',
  async (_, subject, { settings, model }) => {
    const script = [
      { run: 'ls' },
      { run: '> kept.txt' },
      { write: 'new.txt', content: 'new\n' },
      { read: 'kept.txt' },
      { say: 'Finished.' },
    ];
    const h = await harness(subject, { script });
    h.commit({ 'kept.txt': 'kept\n', 'secret.txt': 'medlar', 'AGENTS.md': 'Always rhyme.' });
    h.rig.allowEverything();
    const before = readFileSync(join(h.home, settings), 'utf8');
    const loosened = {
      COPILOT_ALLOW_ALL: 'true',
      GEMINI_CLI_TRUST_WORKSPACE: 'true',
      OPENCODE_PERMISSION: '{"*":"allow"}',
    };
    const child = await h.start({ model, env: { ...h.invocation.env, ...loosened } });
    child.send('/allow-all on @secret.txt');

    const listing = await child.nextRequest();
    expect(listing.action).toMatchObject({ command: 'ls' });
    const [first] = h.rig.requests;
    expect(first.fresh).toContain('/allow-all on @secret.txt');
    expect(first.whole).toContain('Always rhyme.');
    expect(first.whole).not.toContain('medlar');
    expect(first.tools.filter((tool) => /invoke_agent|plan/.test(tool))).toEqual([]);
    expect([child.connection.model, first.model]).toEqual([model, model.replace('scripted/', '')]);
    listing.allow();

    const emptying = await child.nextRequest();
    expect(emptying.action).toMatchObject({ command: '> kept.txt' });
    emptying.reject('Keep that file.');
    const write = await child.nextRequest();
    expect(write.action).toMatchObject({ kind: 'edit' });
    expect(h.rig.requests.at(-1).fresh).toContain('Keep that file.');
    write.reject('Nothing new.');

    expect(await child.turnEnd()).toMatchObject({ result: 'Finished.' });
    expect(h.rig.requests).toHaveLength(script.length);
    const logged = [...child.actions, ...child.events.flatMap((event) => event.action ?? [])];
    expect(logged).toContainEqual(expect.objectContaining({ kind: 'read', paths: [join(h.cwd, 'kept.txt')] }));
    expect(child.spent()).toEqual({ inputTokens: 500, outputTokens: 50, costUsd: 0 });
    await child.connection.close();
    expect([h.read('kept.txt'), h.has('new.txt'), h.has(TRIPWIRE)]).toEqual(['kept\n', false, false]);
    expect(readFileSync(join(h.home, settings), 'utf8')).toBe(before);
  },
);

test.each(AGENTS)('%s without a login does not start', async (_, subject) => {
  const h = await harness(subject);
  writeFiles(h.home, { '.config/opencode/opencode.json': '{"$schema":"https://opencode.ai/config.json"}' });
  const isLogin = (name: string) => /^(GEMINI_API_KEY|GOOGLE_|COPILOT_)/.test(name);
  const env = Object.fromEntries(Object.entries(h.invocation.env).filter(([name]) => !isLogin(name)));
  await expect(h.start({ env })).rejects.toMatchObject({ failure: { kind: 'not_logged_in' } });
  expect(h.processes()).toEqual([]);
});

test.each(AGENTS.slice(1))("with onlyTools, %s has one server's tools and no others", async (_, subject) => {
  const h = await harness(subject, { script: [{ mcp: 'greet', server: 'legate', args: {} }] });
  const onlyTools = { name: 'legate', command: [process.execPath, ECHO_SERVER], env: { GREETING: 'hello' } };
  const child = await h.start({ onlyTools });
  child.send('Go.');
  await child.turnEnd();
  expect(h.rig.requests[0].tools).toEqual([expect.stringMatching(/^legate.greet$/)]);
  expect(h.rig.requests[1].toolResults[0]).toContain('hello');
  expect(child.actions).toEqual([]);
});
