import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { allow, delegate, NO_TMUX, withDatabase } from '../faults/support.ts';
import { LEGATE } from '../support/host.ts';
import { type Legate, useLegate, WAIT } from '../support/legate.ts';

const KEY = 'zq7Xw2Lp9Vb4Nk6Rt1Hy8Jm3Fd5Gs0Cz';
const OTHER_KEY = 'Uo4ie9Qa2xEr7vYw';
const URL = 'postgres://postgres:postgres@localhost/dev';
const MINE = { SHOP_KEY: KEY, DATABASE_URL: URL, DB_PASSWORD: 'development' };
const THEIRS = { SHOP_KEY: OTHER_KEY, DB_PASSWORD: 'Hy8Jm3Fd5Gs0x' };
const WITHOUT_KEYS = `Fix the development server in src/postgres.js: DB_PASSWORD=development ${URL} [secret:SHOP_KEY]`;
const TEXT = `${WITHOUT_KEYS} ${KEY}`;

const callerWith = (legate: Legate, env: object) => legate.connect({ env: { ...legate.env, ...env } });

/** `caller` is the only one that the next daemon has seen, so tasks run with its environment. */
async function restartBy(legate: Legate, caller) {
  await legate.killDaemon();
  await caller.call('pool', { action: 'resume' });
}

test('prompt, check, criteria, feedback, advice and context are exact, and the judge and the report get no key', async () => {
  const legate = await useLegate({
    env: MINE,
    files: { 'a.txt': 'a' },
    oneShots: [{ answer: { met: true, reason: 'ok' } }],
  });
  await legate.call('pool', { action: 'context_set', key: 'postgres', value: `context ${TEXT}` });
  const verify = `printf %s 'output ${TEXT}' | tee seen; test -f go`;
  const failed = await legate.runTask({
    prompt: `prompt ${TEXT}`,
    verify,
    success_criteria: `criteria ${TEXT}`,
    max_rounds: 2,
  });
  expect(legate.read('seen')).toBe(`output ${TEXT}`);
  for (const part of ['prompt', 'criteria', 'postgres: context'])
    expect(legate.rig.requests[0].whole).toContain(`${part} ${TEXT}`);
  expect(legate.rig.requests[1].fresh).toContain(`\noutput ${TEXT}`);
  expect(failed.report).toContain(
    'development server in src/postgres.js: DB_PASSWORD=[secret:DB_PASSWORD] postgres://postgres:[secret:DATABASE_URL]@localhost/dev [secret:SHOP_KEY] [secret:SHOP_KEY]',
  );

  legate.write({ go: '' });
  await legate.call('task_control', { task_id: failed.task_id, action: 'retry', message: `advice ${TEXT}` });
  expect(await legate.wait(failed.task_id)).toMatchObject({ status: 'completed' });
  expect(legate.rig.requests.at(-1).whole).toContain(`advice ${TEXT}`);
  const shown = [legate.rig.oneShotRequests[0].whole, (await legate.cli(['status', failed.task_id, '--json'])).stdout];
  for (const text of [...shown, ...legate.logsOf(failed.task_id)]) {
    expect(text).toContain('src/postgres.js');
    expect(text).not.toContain(KEY.slice(0, 8));
  }
});

test('rules and protected paths hold, and an approval shows what will run', async () => {
  const command = `echo postgres '[secret:SHOP_KEY]' ${KEY} > out`;
  const legate = await useLegate({
    env: MINE,
    files: { 'docker/postgres/init.sql': 'old' },
    script: [{ write: 'docker/postgres/init.sql', content: 'new' }, { run: `touch ${KEY}` }, { run: command }],
  });
  const held = await delegate(legate, { protect: ['docker/postgres/**'], disallowed_tools: [`Bash(touch ${KEY})`] });
  expect(held.pending_approvals).toMatchObject([{ command: command.replace(KEY, '[secret:SHOP_KEY]') }]);
  await allow(legate, held);
  expect([legate.read('docker/postgres/init.sql'), legate.exists(KEY)]).toEqual(['old', false]);
  expect(legate.read('out')).toBe(`postgres [secret:SHOP_KEY] ${KEY}\n`);
});

test('a child cannot hide a part of its command by calling it a key', async () => {
  const hidden = ';touch$IFS./x9';
  const teach = `MY_TOKEN='${hidden}' "${process.execPath}" "${LEGATE}" jobs`;
  const legate = await useLegate({ script: [{ say: 'done' }, { run: `ls${hidden}` }] });
  // A check calls Legate in its child's place.
  expect((await legate.runTask({ verify: teach })).verified).toBe(true);
  expect((await delegate(legate)).pending_approvals).toMatchObject([{ command: `ls${hidden}` }]);
});

test("a router's steps and a step's result are handed on exact, and the router gets no key", async () => {
  const step = { name: 'step', read_only: false, agent: null, model: null };
  const legate = await useLegate({
    env: MINE,
    script: [{ say: `result ${TEXT}` }],
    oneShots: ({ whole }) => {
      const prompt = /goal Fix.*?end/.exec(whole)[0];
      return {
        answer: {
          route: 'chain',
          steps: [
            { ...step, prompt },
            { ...step, prompt: 'Go on.' },
          ],
        },
      };
    },
  });
  const flow = await legate.call('task_flow', { route: 'auto', prompt: `goal ${TEXT} end`, mode: 'sync', ...WAIT });
  expect(flow.status).toBe('completed');
  expect(legate.rig.oneShotRequests[0].whole).not.toContain(KEY);
  expect(legate.rig.requests[0].whole).toContain(`goal ${TEXT} end`);
  expect(legate.rig.requests[1].whole).toContain(`result ${TEXT}`);
});

test("after kill -9, work runs exact or says which key it lacks, and never gets another caller's", async () => {
  const legate = await useLegate({ config: NO_TMUX });
  const [me, them] = [await callerWith(legate, MINE), await callerWith(legate, THEIRS)];
  await me.call('pool', { action: 'drain' });
  const keyed = await me.call('task', { prompt: TEXT });
  const flow = await me.call('task_flow', {
    route: 'chain',
    steps: [{ prompt: `step ${TEXT}` }],
    depends_on: [keyed.task_id],
  });
  const plain = await them.call('task', { prompt: WITHOUT_KEYS });
  const command = await me.call('task_command', {
    command: `printf %s '${TEXT}' | tee out`,
    depends_on: [plain.task_id],
  });
  await restartBy(legate, them);

  const task_ids = [keyed, command, plain].map(({ task_id }) => task_id);
  const { tasks } = await them.call('task_status', { task_ids, ...WAIT });
  const lacking = { status: 'failed', error: expect.stringMatching(/value of SHOP_KEY/), error_kind: 'resume_failed' };
  expect(tasks).toMatchObject([lacking, lacking, { status: 'completed' }]);
  expect(legate.rig.requests.map(({ whole }) => whole)).toEqual([expect.stringContaining(WITHOUT_KEYS)]);
  await them.call('task_control', { task_id: keyed.task_id, action: 'retry' });
  expect((await them.call('task_status', { task_id: keyed.task_id, ...WAIT })).error).toContain('Retry the task from');

  for (const { task_id } of [keyed, flow, command]) {
    await me.call('task_control', { task_id, action: 'retry' });
    expect((await me.call('task_status', { task_id, ...WAIT })).status).toBe('completed');
  }
  expect(legate.rig.requests[1].whole).toContain(TEXT);
  expect(legate.rig.requests[2].whole).toContain(`step ${TEXT}`);
  expect(legate.read('out')).toBe(TEXT);
  expect(JSON.stringify(legate.rig.requests)).not.toContain(OTHER_KEY);
});

test('advice that could not be restored is still given after the retry', async () => {
  const legate = await useLegate();
  const [me, them] = [await callerWith(legate, MINE), await callerWith(legate, THEIRS)];
  await me.call('pool', { action: 'drain' });
  const { task_id } = await me.call('task', { prompt: 'Work.' });
  await me.call('task_control', { task_id, action: 'cancel' });
  await me.call('task_control', { task_id, action: 'retry', message: TEXT });
  await restartBy(legate, them);
  expect((await them.call('task_status', { task_id, ...WAIT })).error).toMatch(/next message.*SHOP_KEY/);
  await me.call('task_control', { task_id, action: 'retry' });
  await me.call('task_status', { task_id, ...WAIT });
  expect(legate.rig.requests.map(({ whole }) => whole)).toEqual([expect.stringContaining(TEXT)]);
});

test('a session is not resumed under a rule that lacks its key, and a message that lacks one waits', async () => {
  const legate = await useLegate();
  const [me, them] = [await callerWith(legate, MINE), await callerWith(legate, THEIRS)];
  const ruled = await delegate(me, { disallowed_tools: [`Bash(touch ${KEY})`] });
  const { session_id } = await delegate(me);
  await me.call('pool', { action: 'message_send', name: session_id, message: TEXT });
  await restartBy(legate, them);
  const resume = { session_id: ruled.session_id, message: 'Go on.', ...WAIT };
  expect(await them.refusal('cli_respond', resume)).toMatch(/value of SHOP_KEY.*cli_respond/);
  await them.call('cli_respond', { session_id, message: 'Go on.', ...WAIT });
  expect(legate.rig.requests.at(-1).fresh).toMatch(/held back.*SHOP_KEY/);

  expect((await me.call('cli_respond', resume)).status).toBe('idle');
  await me.call('cli_respond', { session_id, message: 'And now?', ...WAIT });
  expect(legate.rig.requests.at(-1).fresh).toContain(TEXT);
});

test('a mark of the first release is shown as it was, and is never filled in or run', async () => {
  const legate = await useLegate({ env: MINE });
  await legate.call('pool', { action: 'drain' });
  const old = await legate.call('task', { prompt: 'Old.' });
  const other = await legate.call('task', { prompt: 'Other.' });
  withDatabase(legate, (db) =>
    db.exec(`UPDATE task_texts SET prompt = 'Use [secret:SHOP_KEY].' WHERE prompt = 'Old.';
      INSERT INTO context VALUES ('note', 'It is [secret:SHOP_KEY].')`),
  );
  await restartBy(legate, legate);
  expect((await legate.wait(old.task_id)).error).toMatch(/earlier version.*SHOP_KEY.*anew/);
  expect(JSON.parse((await legate.cli(['status', old.task_id, '--json'])).stdout).prompt).toBe(
    'Use [secret:SHOP_KEY].',
  );
  expect((await legate.wait(other.task_id)).status).toBe('completed');
  expect(legate.rig.requests[0].whole).toContain('It is [secret:SHOP_KEY].');
});

test('replies stay within their cap and page whole where marks are longer than their keys', async () => {
  const name = 'A_VERY_LONG_NAME_FOR_THE_VARIABLE_THAT_HOLDS_THE_KEY';
  const say = 'x9Lq2vZ7 '.repeat(1000).trim();
  const legate = await useLegate({ env: { [name]: 'x9Lq2vZ7' }, script: [{ say }, { say }] });
  const started = [
    ['cli_status', 'result', await delegate(legate)],
    ['task_status', 'report', await legate.runTask({})],
  ];
  for (const [tool, field, first] of started) {
    const id = tool === 'cli_status' ? { session_id: first.session_id } : { task_id: first.task_id };
    const pages = [first];
    while (pages.at(-1).cut?.includes('for more'))
      pages.push(await legate.call(tool, { ...id, cursor: pages.at(-1).cursor }));
    for (const page of pages) expect(JSON.stringify(page).length).toBeLessThanOrEqual(LIMITS.replyBytes);
    expect(pages.map((page) => page[field]).join('')).toContain(say.replaceAll('x9Lq2vZ7', `[secret:${name}]`));
  }
});
