import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/in-process.ts';
import { inOrder, pause } from '../support/plays.ts';

const idOf = (view) => view.pending_approvals[0].approval_id;

test('allow_session covers that same command, or edits of that same file, in that session only', async () => {
  const legate = await useLegate({
    script: [
      { run: 'echo a >> log' },
      { run: 'echo a >> log' },
      { write: 'one', content: '1' },
      { write: 'one', content: '2' },
      { write: 'two', content: '1' },
      { run: 'echo a >> log' },
    ],
  });
  const grant = (view) => legate.call('cli_approve', { approval_id: idOf(view), decision: 'allow_session', ...WAIT });
  const view = await grant(await grant(await legate.call('cli_delegate', { prompt: 'Go.', ...WAIT })));
  expect([legate.read('log'), legate.read('one')]).toEqual(['a\na\n', '2']);
  expect(view.pending_approvals[0].paths).toEqual([join(legate.cwd, 'two')]);

  const other = await legate.call('cli_delegate', { prompt: 'Go.', ...WAIT });
  expect(other.pending_approvals[0].command).toBe('echo a >> log');
});

test('deciding twice changes nothing, and an approval that lapses is expired, not rejected', async () => {
  const legate = await useLegate({ script: [{ run: 'echo once >> log' }, { run: 'touch never' }] });
  const first = await legate.call('cli_delegate', { prompt: 'Go.', ...WAIT });
  const allow = { approval_id: idOf(first), decision: 'allow_once', ...WAIT };
  const [second] = await Promise.all([legate.call('cli_approve', allow), legate.call('cli_approve', allow)]);
  const late = await legate.call('cli_approve', { ...allow, decision: 'reject' });
  expect(late.notice).toMatch(/already decided \(allow_once, by parent\)/);
  expect(legate.read('log')).toBe('once\n');

  expect(await legate.call('cli_stop', { session_id: first.session_id })).toMatchObject({
    status: 'closed',
    pending_approvals: [],
  });
  expect(await legate.refusal('cli_approve', { approval_id: idOf(second), decision: 'allow_once' })).toContain(
    'expired',
  );
  expect(await legate.refusal('cli_respond', { session_id: first.session_id, message: 'More.' })).toMatch(
    /is closed.*cli_delegate/,
  );
  expect(legate.exists('never')).toBe(false);
  expect(legate.children()).toEqual([]);
});

test.each([
  ['read_only', { listed: true, inside: false, outside: false, held: [] }],
  ['safe', { listed: false, inside: false, outside: false, held: ['ls'] }],
  ['auto', { listed: true, inside: true, outside: false, held: ['touch ../outside'] }],
  ['bypass', { listed: true, inside: true, outside: true, held: [] }],
])('%s mode runs what it should, and never what the user denies', async (permission_mode, expected) => {
  const legate = await useLegate({
    files: { 'marker.txt': 'secret-free' },
    config: 'allow_bypass = true\npolicy.deny = ["touch denied"]',
    script: [
      { read: 'marker.txt' },
      { run: 'touch denied' },
      { run: 'ls' },
      { run: 'touch inside' },
      { run: 'touch ../outside' },
    ],
  });
  const view = await legate.call('cli_delegate', {
    prompt: 'Go.',
    permission_mode,
    allowed_tools: ['Bash(touch denied)'],
    ...WAIT,
  });
  const results = legate.rig.requests.flatMap(({ toolResults }) => toolResults);
  expect(results[0]).toContain('secret-free');
  expect({
    listed: results[2]?.includes('marker.txt') ?? false,
    inside: legate.exists('inside'),
    outside: legate.exists('../outside'),
    held: view.pending_approvals.map(({ command }) => command),
  }).toEqual(expected);
  expect(legate.exists('denied')).toBe(false);
});

test('a question is answered, a turn is interrupted, and a follow-up goes on in the same conversation', async () => {
  const busy = pause();
  const legate = await useLegate({
    script: inOrder([{ question: 'Which store?', options: ['SQLite', 'Postgres'] }, busy.step, { say: 'Resumed.' }]),
  });
  const { session_id, ...asked } = await legate.call('cli_delegate', { prompt: 'Pick a store.', ...WAIT });
  expect(asked).toMatchObject({ status: 'idle', question: expect.stringMatching(/Which store\?.*Postgres/s) });

  expect(await legate.call('cli_respond', { session_id, message: 'SQLite it is', wait_seconds: 0 })).toMatchObject({
    status: 'running',
  });
  await busy.reached;
  expect(legate.rig.requests[1].fresh).toContain('SQLite it is');
  expect(await legate.call('cli_stop', { session_id, action: 'interrupt' })).toMatchObject({
    status: 'idle',
    interrupted: true,
  });
  expect(await legate.call('cli_respond', { session_id, message: 'Carry on.', ...WAIT })).toMatchObject({
    status: 'idle',
    result: 'Resumed.',
  });
});

test("an idle child's process is released, and the next message resumes it under the same gate", async () => {
  const legate = await useLegate({
    config: 'limits.release_idle_seconds = 0.05',
    script: [{ say: 'First.' }, { run: 'ls' }],
  });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Remember the walrus.', ...WAIT });
  await eventually(() => legate.children().length === 0);
  expect(await legate.call('cli_status', { session_id })).toMatchObject({ status: 'idle', result: 'First.' });

  expect(await legate.call('cli_respond', { session_id, message: 'Again.', ...WAIT })).toMatchObject({
    status: 'awaiting_approval',
  });
  expect(legate.rig.requests[1].whole).toContain('walrus');
});

test('a session ends at its budget and at its time limit, and says which', async () => {
  const legate = await useLegate({
    script: ({ whole }) => (whole.includes('Hang') ? { hang: true } : { run: 'true' }),
  });
  const spent = await legate.call('cli_delegate', {
    prompt: 'Spend.',
    permission_mode: 'auto',
    max_budget_usd: 0.03,
    ...WAIT,
  });
  expect(spent).toMatchObject({ status: 'failed', error_kind: 'budget_exceeded' });
  expect(await legate.refusal('cli_respond', { session_id: spent.session_id, message: 'More.' })).toContain(
    'max_budget_usd',
  );

  expect(await legate.call('cli_delegate', { prompt: 'Hang.', timeout_seconds: 0.5, ...WAIT })).toMatchObject({
    status: 'failed',
    error_kind: 'timed_out',
  });
  await eventually(() => legate.children().length === 0);
});

test('long results and commands come in pages under 16 KB that say what they cut, and add up to the whole', async () => {
  const result = Array.from({ length: 3000 }, (_, line) => `"línea" ${line} 🎉`).join('\n');
  const command = `echo ${'x'.repeat(40_000)} && touch tail-end`;
  const legate = await useLegate({ script: [{ say: result }, { run: command }] });
  const readAll = async (first, pick) => {
    const pages = [first];
    while (/cursor for more/.test(pages.at(-1).cut))
      pages.push(await legate.call('cli_status', { session_id: first.session_id, cursor: pages.at(-1).cursor }));
    for (const page of pages) expect(Buffer.byteLength(JSON.stringify(page))).toBeLessThan(16_000);
    return pages.map(pick).join('');
  };

  const idle = await legate.call('cli_delegate', { prompt: 'Talk.', ...WAIT });
  expect(await readAll(idle, (page) => page.result)).toBe(result);
  const held = await legate.call('cli_respond', { session_id: idle.session_id, message: 'Run.', ...WAIT });
  expect(held.pending_approvals[0].cut).toContain(`of ${command.length}`);
  expect(await readAll(held, (page) => page.pending_approvals[0].command)).toBe(command);
});

test('a cursor gives what happened after it, and sessions are listed newest first', async () => {
  const legate = await useLegate({ script: [{ say: 'One.' }, { run: 'echo two' }, { say: 'Three.' }] });
  const { session_id, cursor } = await legate.call('cli_delegate', {
    prompt: 'Count.',
    permission_mode: 'auto',
    ...WAIT,
  });
  await legate.call('cli_respond', { session_id, message: 'More.', ...WAIT });
  const { activity } = await legate.call('cli_status', { session_id, cursor });
  expect(activity).toEqual([
    'prompt: More.',
    'command allowed by policy: echo two',
    expect.stringContaining('two'),
    'child: Three.',
  ]);

  await legate.call('cli_delegate', { prompt: 'Another.', ...WAIT });
  expect((await legate.call('cli_status')).sessions.map(({ title }) => title)).toEqual(['Another.', 'Count.']);
});

test('~, relative paths, spaces and accents name the working folder', async () => {
  const legate = await useLegate();
  const folder = join(legate.scratch.home, 'mes projets', 'café');
  mkdirSync(folder, { recursive: true });
  for (const cwd of ['~/mes projets/café', '../home/mes projets/café/']) {
    expect(await legate.call('cli_delegate', { prompt: 'Hello.', cwd, ...WAIT })).toMatchObject({
      status: 'idle',
      cwd: folder,
    });
  }
});

test("a session's worktree keeps the checkout untouched until it is merged", async () => {
  const legate = await useLegate({ files: { 'a.txt': 'a\n' }, script: [{ run: 'echo b > b.txt' }] });
  const { session_id, worktree, cwd } = await legate.call('cli_delegate', {
    prompt: 'Add b.',
    worktree: true,
    permission_mode: 'auto',
    ...WAIT,
  });
  expect(cwd).toBe(worktree.path);
  expect((await legate.call('cli_stop', { session_id })).worktree).toEqual(worktree);
  expect(legate.exists('b.txt')).toBe(false);

  expect((await legate.call('cli_stop', { session_id, action: 'merge' })).notice).toContain('b.txt');
  expect(legate.read('b.txt')).toBe('b\n');
});

test('a one-shot command is an agent in bypass mode only, and the error says so', async () => {
  const agent = '[agents.shout]\nprotocol = "exec"\ncommand = ["tr", "a-z", "A-Z"]';
  const legate = await useLegate({ config: agent });
  expect(await legate.refusal('cli_delegate', { prompt: 'quiet', agent: 'shout' })).toMatch(/cannot be gated.*bypass/);
  expect(
    await legate.refusal('cli_delegate', { prompt: 'quiet', agent: 'shout', permission_mode: 'bypass' }),
  ).toContain('allow_bypass = true');

  legate.configure(`allow_bypass = true\n${agent}`);
  const view = await legate.call('cli_delegate', {
    prompt: 'quiet',
    agent: 'shout',
    permission_mode: 'bypass',
    ...WAIT,
  });
  expect(view).toMatchObject({ status: 'idle', result: 'QUIET', usage: { cost_usd: null } });
});
