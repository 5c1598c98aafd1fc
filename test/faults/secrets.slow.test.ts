import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, type Legate, useLegate, WAIT } from '../support/legate.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';
import { startCopilot } from '../support/rigs/copilot.ts';
import { startGemini } from '../support/rigs/gemini.ts';
import { startOpencode } from '../support/rigs/opencode.ts';
import { writeFiles } from '../support/scratch.ts';
import { useServer } from '../support/serve.ts';
import { allow, delegate, NO_TMUX, noChildren, withDatabase } from './support.ts';

const KEY = 'zq7Xw2Lp9Vb4Nk6Rt1Hy8Jm3Fd5Gs0Cz';
const PASSWORD = 'Uo4ie9Qa2xEr7vYw';
const env = { SHOP_API_KEY: KEY, SHOP_URL: `postgres://shop:${PASSWORD}@localhost/shop` };
const PRINT = 'echo "$SHOP_API_KEY $SHOP_URL"';

/** Even a part of a key is too much, as a cut through one would leave. */
const PARTS = [KEY, PASSWORD].flatMap((secret) => secret.match(/.{8}/g));

/** With the daemon killed, so that the WAL is still there. */
async function expectNoKey(legate: Legate) {
  await legate.killDaemon();
  await noChildren(legate);
  const files = [legate.home, `${legate.home}-work`].filter(existsSync).flatMap(filesIn);
  expect(files).toContain(join(legate.home, 'legate.db-wal'));
  expect(files.filter((file) => PARTS.some((part) => readFileSync(file).includes(part)))).toEqual([]);
  // The index holds runs of three characters, which no search of its bytes would find.
  const hits = (db, text: string) => db.prepare('SELECT rowid FROM task_search(?)').all(`"${text}"`);
  expect(withDatabase(legate, (db) => PARTS.flatMap((part) => hits(db, part)))).toEqual([]);
}

/** Links are not followed: they lead to the agents' own homes. */
function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesIn(path) : entry.isFile() ? path : [];
  });
}

test('no key is on disk, whoever says it and wherever', async () => {
  const said = `The key is ${KEY}, and the password ${PASSWORD}.`;
  const acrossCuts = (length: number) => `${'x'.repeat(length - 16)}${KEY}${'y'.repeat(20_000)}`;
  const legate = await useLegate({
    env,
    config: NO_TMUX,
    files: { 'a.txt': 'a\n' },
    script: [
      { run: `${PRINT} # ${KEY}` },
      { question: said, options: [KEY, 'no'] },
      { write: 'key.txt', content: said },
      { say: acrossCuts(8168) },
      { run: PRINT },
      { say: said },
    ],
    oneShots: [
      { answer: { decision: 'allow', reason: `${'x'.repeat(984)}${KEY}` } },
      { answer: { met: true, reason: said } },
    ],
  });
  const { session_id } = await allow(legate, await delegate(legate, { prompt: acrossCuts(80) }));
  const edit = await legate.call('cli_respond', { session_id, message: said, ...WAIT });
  const { approval_id } = edit.pending_approvals[0];
  await legate.call('cli_approve', { approval_id, decision: 'reject', reason: said, ...WAIT });
  expect(legate.rig.requests[1].fresh).toContain(KEY);

  const texts = { name: said, description: `${'x'.repeat(44)}${KEY}`, tags: [KEY] };
  const verify = `${PRINT} && test "$SHOP_API_KEY" = ${KEY}`;
  const checked = { verify, success_criteria: said, permission_mode: 'safe', worktree: true };
  expect(await legate.runTask({ ...texts, ...checked, prompt: said })).toMatchObject({ verified: true });
  const flow = {
    route: 'chain',
    steps: [{ prompt: said }, { prompt: acrossCuts(200) }, { prompt: acrossCuts(60), description: texts.description }],
  };
  expect((await legate.call('task_flow', { ...flow, mode: 'sync' })).status).toBe('completed');
  const inTwoWrites = `printf %s ${KEY.slice(0, 4)}; sleep 0.1; echo "\${SHOP_API_KEY:4}"`;
  const command = await legate.call('task_command', { command: `env; echo ${KEY}; ${inTwoWrites}` });
  expect((await legate.wait(command.task_id)).report).toContain('[secret:SHOP_API_KEY]');
  await legate.call('pool', { action: 'context_set', key: KEY, value: said });
  await legate.call('pool', { action: 'message_send', name: session_id, message: said });
  await expectNoKey(legate);
});

test('no part of a key leaves by any door, or reaches the reviewer or the judge, wherever a text is cut', async () => {
  // Every cut of this goes through a key.
  const keys = (count: number) => `${KEY}.`.repeat(count);
  const posts = [];
  const receiver = createServer(async (request, response) => response.end(String(posts.push(await text(request)))));
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => receiver.close().closeAllConnections());
  const legate = await useServer({
    env,
    files: { 'a.txt': 'a\n' },
    script: [{ write: `${KEY}.txt`, content: keys(3000) }, { run: `touch ../${keys(7)}` }, { say: keys(3000) }],
    oneShots: [{ answer: { decision: 'reject', reason: keys(99) } }, { answer: { met: false, reason: keys(99) } }],
  });
  const bin = join(legate.scratch.root, 'bin');
  const notifier = `#!/bin/sh\necho "$*" >> '${legate.scratch.root}/notices'\n`;
  writeFiles(bin, { 'notify-send': notifier, osascript: notifier });
  for (const name of readdirSync(bin)) chmodSync(join(bin, name), 0o755);
  const host = await legate.connect({ env: { ...legate.env, PATH: `${bin}:${legate.env.PATH}` } });
  const stream = await legate.listen();

  const verify = `echo ${keys(999)}`;
  const checked = { verify, success_criteria: keys(99), max_rounds: 1, name: keys(3), tags: [KEY] };
  const view = await host.call('task', { ...checked, prompt: keys(999), mode: 'sync', ...WAIT });
  const { task_id, session_id } = view;
  expect(view.report).toContain('[secret:SHOP_API_KEY].txt');
  await legate.submit({ prompt: keys(99), webhookUrl: `http://127.0.0.1:${receiver.address().port}/`, verify });
  await host.call('task', { prompt: 'Ask.', notify: true, name: KEY, verify: `false ${KEY}`, ...WAIT });
  const notices = join(legate.scratch.root, 'notices');
  await eventually(() => posts[0] && existsSync(notices) && stream.blocks.join().includes(task_id));

  const commands = [['status', task_id], ['logs', task_id], ['diff', task_id], ['jobs'], ['metrics']];
  const shown = {
    view,
    posts,
    notices: readFileSync(notices, 'utf8'),
    stream: stream.blocks,
    models: legate.rig.oneShotRequests.map(({ whole }) => whole),
    session: await host.call('cli_status', { session_id, cursor: '0' }),
    lists: [await host.call('task_status'), await host.call('cli_status'), await legate.get('/api/tasks')],
    record: await legate.get(`/api/tasks/${task_id}`),
    refusal: await host.refusal('task', { prompt: 'Work.', cwd: keys(99) }),
    cli: await Promise.all(commands.map(async (args) => (await legate.cli([...args, '--json'])).stdout)),
  };
  expect(shown.models).toHaveLength(2);
  for (const [door, said] of Object.entries(shown)) {
    const json = JSON.stringify(said);
    expect(json, door).toContain('[secret:SHOP_API_KEY]');
    expect(json.match(new RegExp(`.{0,60}(${KEY.match(/.{4}/g).join('|')})`))?.[0], door).toBeUndefined();
  }
  await legate.stopServing();
  await expectNoKey(legate);
});

test('nor is one on disk when a child dies with one in the part of its last words that is cut', async () => {
  const legate = await useLegate({ env });
  const dying = `echo "$SHOP_API_KEY ${'x'.repeat(580)}" >&2; exit 1`;
  legate.configure(`[agents.standin]\ncommand = ${JSON.stringify(['bash', '-c', dying, 'agent'])}`);
  expect(await delegate(legate)).toMatchObject({ status: 'failed', error: expect.stringContaining('xxx') });
  await expectNoKey(legate);
});

test.each([
  ['Claude Code', startClaude],
  ['Codex', startCodex],
  ['Gemini CLI', startGemini],
  ['OpenCode', startOpencode],
  ['Copilot', startCopilot],
])('nor in the files that real %s, on a scripted model, keeps', async (_, agent) => {
  const legate = await useLegate({ agent, env, script: [{ run: `${PRINT} | tee seen` }, { say: `It is ${KEY}.` }] });
  // Codex then gets a home of Legate's making.
  legate.rig.allowEverything();
  expect((await allow(legate, await delegate(legate))).result).toContain('[secret:SHOP_API_KEY]');
  await expectNoKey(legate);
});
