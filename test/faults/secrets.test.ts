import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type Legate, useLegate, WAIT } from '../support/legate.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';
import { startCopilot } from '../support/rigs/copilot.ts';
import { startGemini } from '../support/rigs/gemini.ts';
import { startOpencode } from '../support/rigs/opencode.ts';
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

test('nor when a child dies with one in the part of its last words that is cut', async () => {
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
