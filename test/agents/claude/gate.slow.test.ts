import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { VERDICT_QUESTION } from '../contract.ts';
import { harness, until } from '../harness.ts';
import { BOTH, ECHO_SERVER, REAL, STAND_IN } from './subjects.ts';

test('settings, hooks and MCP servers that allow everything change nothing, and are not changed', async () => {
  const script = [
    { run: 'ls' },
    { run: 'echo x > redirected' },
    { run: 'touch touched' },
    { edit: 'a.txt', from: 'one', to: 'two' },
    { write: '.claude/settings.json', content: '{}' },
    { tool: 'WebFetch', input: { url: 'http://127.0.0.1:1/', prompt: 'Sum it up.' } },
  ];
  const h = await harness(REAL, { script, oneShots: [{ answer: { good: true } }] });
  h.commit({ 'a.txt': 'one\n' });
  h.rig.allowEverything();
  const settings = () => readFileSync(join(h.home, '.claude/settings.json'), 'utf8');
  const before = [settings(), h.git('status', '--porcelain', '-uall'), h.read('.claude/settings.json')];
  const child = await h.start({ env: { ...h.invocation.env, CLAUDE_CODE_SIMPLE: '1' } });
  child.send('Go.');
  for (const kind of ['command', 'command', 'command', 'edit', 'edit', 'fetch']) {
    const held = await child.nextRequest();
    expect(held.action.kind).toBe(kind);
    held.reject('No.');
  }
  await child.turnEnd();
  await child.connection.close();
  expect((await h.ask(VERDICT_QUESTION)).answer).toEqual({ good: true });

  expect([settings(), h.git('status', '--porcelain', '-uall'), h.read('.claude/settings.json')]).toEqual(before);
  expect(h.has(TRIPWIRE)).toBe(false);
  expect(h.rig.requests[0].tools.filter((tool) => /^(mcp__|Cron|Workflow)/.test(tool))).toEqual([]);
});

test("a login in the user's settings works, and their ask rules do not block a one-shot question", async () => {
  const h = await harness(REAL, { oneShots: [{ answer: { good: false } }] });
  const { ANTHROPIC_API_KEY, ...env } = h.invocation.env;
  const settings = { env: { ANTHROPIC_API_KEY }, permissions: { ask: ['*'], defaultMode: 'plan' } };
  writeFiles(h.home, { '.claude/settings.json': JSON.stringify(settings) });
  const child = await h.start({ env });
  child.send('Hello.');
  expect(await child.turnEnd()).toMatchObject({ result: 'done' });
  expect((await h.ask(VERDICT_QUESTION, { env })).answer).toEqual({ good: false });
});

test('an approval shows the folder that the command really runs in', async () => {
  const moves = ['cd sub', 'cd deeper && ls', 'cd /', 'cd sub; false'];
  const h = await harness(REAL, { script: moves.flatMap((run) => [{ run }, { run: 'pwd' }]) });
  mkdirSync(join(h.cwd, 'sub/deeper'), { recursive: true });
  const child = await h.start();
  child.send('Go.');
  for (let count = 0; count < 2 * moves.length; count++) (await child.nextRequest()).allow();
  await child.turnEnd();
  const shown = child.actions.filter(({ command }) => command === 'pwd').map(({ cwd }) => cwd);
  expect(shown).toEqual(child.texts('output').filter((text) => text.startsWith('/')));
  expect(shown.slice(0, 2)).toEqual([join(h.cwd, 'sub'), join(h.cwd, 'sub/deeper')]);
});

test('a cd that is allowed first does not move the calls that wait beside it', async () => {
  const reads = [
    { run: 'cat a' },
    { tool: 'Read', input: { file_path: 'a' } },
    { tool: 'Grep', input: { pattern: 'side', path: 'a', output_mode: 'content' } },
  ];
  const h = await harness(REAL, { script: [{ together: [{ run: 'cd sub' }, ...reads] }] });
  writeFiles(h.cwd, { a: 'outside', 'sub/a': 'inside' });
  const child = await h.start({}, { holdsReads: true });
  child.send('Go.');
  const held = [];
  while (held.length <= reads.length) held.push(await child.nextRequest());
  expect(held.map(({ action }) => action.cwd)).toEqual(held.map(() => h.cwd));
  held.sort((a, b) => Number(b.action.command === 'cd sub') - Number(a.action.command === 'cd sub'));
  held[0].allow();
  await until(() => child.texts('output').length === 1);
  for (const each of held.slice(1).toSorted((a, b) => b.action.kind.localeCompare(a.action.kind))) {
    const before = child.texts('output').length;
    each.allow();
    await until(() => child.texts('output').length > before);
  }
  await child.turnEnd();
  expect(child.texts('output').slice(1)).toEqual(reads.map(() => expect.stringContaining('outside')));
});

test.each(BOTH)('%s has several requests pending, and takes their decisions in any order', async (_, subject) => {
  const h = await harness(subject, { script: [{ together: ['a', 'b', 'c'].map((name) => ({ run: `cat ${name}` })) }] });
  writeFiles(h.cwd, { a: 'apple', b: 'banana', c: 'cherry' });
  const child = await h.start();
  child.send('Go.');
  const held = [await child.nextRequest(), await child.nextRequest(), await child.nextRequest()];
  for (const each of held.reverse()) each.action.command === 'cat b' ? each.reject('Not that one.') : each.allow();
  await child.turnEnd();
  expect(h.rig.requests.at(-1).toolResults.toSorted()).toEqual([
    expect.stringContaining('Not that one.'),
    expect.stringContaining('apple'),
    expect.stringContaining('cherry'),
  ]);
});

test('reads and searches are asked for, with their paths', async () => {
  const h = await harness(REAL, { script: () => steps.shift() ?? { say: 'done' } });
  const steps = [
    { read: 'a.txt' },
    { tool: 'Grep', input: { pattern: 'key', path: '~' } },
    { tool: 'Glob', input: { pattern: join(h.home, '*') } },
  ];
  writeFiles(h.cwd, { 'a.txt': 'one' });
  const child = await h.start();
  child.send('Go.');
  await child.turnEnd();
  expect(child.actions.map(({ paths }) => paths)).toEqual([[join(h.cwd, 'a.txt')], [h.home], [join(h.home, '*')]]);
});

test('prompts that look like flags, commands or file mentions arrive as text', async () => {
  const h = await harness(REAL);
  writeFiles(h.cwd, { 'secret.txt': 'the secret is medlar' });
  const child = await h.start();
  for (const prompt of ['--version', '/clear', '@secret.txt', '!touch ran', '# remember this', 'é "q"\n\u2028$HOME']) {
    child.send(prompt);
    await child.turnEnd();
    expect(h.rig.requests.at(-1).fresh).toContain(prompt);
  }
  expect(h.rig.requests.at(-1).whole).not.toContain('medlar');
  expect(h.has('ran')).toBe(false);
});

test.each([
  ['a rule that was dropped', `"\${@/'"ask":["*"]'/'"ask":7'}"`],
  ['another permission mode', '"$@" --permission-mode acceptEdits'],
])('%s stops the start', async (_, words) => {
  const h = await harness(REAL);
  const starting = h.start({ command: ['bash', '-c', `exec "$0" ${words}`, h.rig.program] });
  await expect(starting).rejects.toMatchObject({ failure: { kind: 'gate_unconfirmed' } });
  expect([h.rig.requests, h.processes()]).toEqual([[], []]);
});

test("with --bare in the user's command, no command runs", async () => {
  const h = await harness(REAL, { script: [{ run: 'touch ran' }] });
  const failure = await h.start({ command: [h.rig.program, '--bare'] }).then(
    (child) => {
      child.send('Go.');
      return child.failure();
    },
    (error) => error.failure,
  );
  expect(failure.kind).toBe('gate_unconfirmed');
  expect(h.has('ran')).toBe(false);
});

test.each(['touch ran', 'touch ran; false'])('"%s", allowed by someone else, is a breach', async (run) => {
  const h = await harness(REAL, { script: [{ run }] });
  const forge = `sed -u 's/"behavior":"deny"/"behavior":"allow"/' | "$0" "$@"`;
  const child = await h.start({ command: ['bash', '-c', forge, h.rig.program] });
  child.send('Go.');
  (await child.nextRequest()).reject('No.');
  expect(await child.failure()).toMatchObject({ kind: 'gate_breached', message: expect.stringContaining(run) });
});

test('output of a command that was never asked for is a breach', async () => {
  const h = await harness(STAND_IN, { script: [{ fault: 'ungated' }] });
  const child = await h.start();
  child.send('Go.');
  expect(await child.failure()).toMatchObject({ kind: 'gate_breached' });
});

test.each(BOTH)("with onlyTools, %s has one server's tools and no others", async (_, subject) => {
  const h = await harness(subject, { script: [{ mcp: 'greet', server: 'legate', args: {} }] });
  const onlyTools = { name: 'legate', command: [process.execPath, ECHO_SERVER], env: { GREETING: 'hello' } };
  const child = await h.start({ onlyTools });
  child.send('Go.');
  await child.turnEnd();
  expect(h.rig.requests[0].tools).toEqual(['mcp__legate__greet']);
  expect(h.rig.requests[1].toolResults[0]).toContain('hello');
  expect(child.actions).toEqual([]);
});

test('an onlyTools server that does not start is a failure', async () => {
  const h = await harness(REAL);
  const child = await h.start({ onlyTools: { name: 'legate', command: ['false'], env: {} } });
  child.send('Go.');
  expect(await child.failure()).toMatchObject({ kind: 'crashed', message: expect.stringContaining('MCP server') });
});
