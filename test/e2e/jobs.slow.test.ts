import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { byGoal, pause } from '../support/plays.ts';

const NOISY = 'Done \x1b[2J\x1b]0;title\x07\u202e\n```\n<img src=x>\nexit:0';

/** What a command that keeps running has printed so far. */
function outputOf(running) {
  let text = '';
  running.stdout.on('data', (chunk) => (text += chunk));
  return (wanted) => eventually(() => text.includes(wanted));
}

test('jobs lists, filters and counts; one job shows its times, load and report', async () => {
  const legate = await useLegate({ env: { TZ: 'Asia/Kolkata', COLUMNS: '80' } });
  const out = async (...args) => (await legate.cli(args)).stdout;
  expect(await out('jobs')).toContain('No tasks yet');
  const good = await legate.runTask({ prompt: `Fix the \x1b[31m greeting ${'and more '.repeat(20)}`, tags: ['ui'] });
  const bad = await legate.runTask({ prompt: 'Break it', verify: 'false', max_rounds: 1 });

  const list = await out('jobs');
  expect(list.split('\n').map((line) => line.split(/ +/).slice(0, 3))).toMatchObject({
    1: [bad.task_id, 'failed', 'standin'],
    2: [good.task_id, 'completed', 'standin'],
  });
  expect(list).toContain('2 tasks: 1 completed, 1 failed');
  const idsOf = async (...args) => JSON.parse(await out('list', '--json', ...args)).tasks.map((job) => job.task_id);
  expect(await idsOf('--status', 'failed,timed_out')).toEqual([bad.task_id]);
  expect(await idsOf('--tag', 'ui', '--query', 'greeting', '--project', 'project')).toEqual([good.task_id]);
  expect(await idsOf('--active')).toEqual([]);
  expect(JSON.parse(await out('jobs', '--json', '--limit', 'many'))).toMatchObject({ code: 'invalid' });
  expect(await legate.cli(['jobs', '--status', 'done'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringMatching(/Use any of pending/),
  });

  const job = JSON.parse(await out('status', bad.task_id.slice(2, 9), '--json'));
  expect(job).toMatchObject({ task_id: bad.task_id, previous: { task_id: good.task_id }, end_load: {} });
  expect(job.duration_ms).toBe(Date.parse(job.ended_at) - Date.parse(job.started_at));
  const detail = await legate.cli(['jobs', bad.task_id]);
  const shown = (ms) => new Date(Date.parse(job.dispatched_at) + ms).toISOString().slice(0, 19).replace('T', ' ');
  expect(detail.exitCode).toBe(1);
  expect(detail.stdout).toContain(`Dispatched  ${shown(0)} UTC, ${shown(5.5 * 3_600_000)} local (+05:30)`);
  expect(detail.stdout).toMatch(/^Memory .* used at dispatch, .* at the end$/m);
  expect(detail.stdout).toContain('Outcome: failed after 1 round.');
  expect((await legate.cli(['jobs', 't_nothing'])).exitCode).toBe(2);

  const views = [['jobs', '--timing'], ['jobs', good.task_id], ['report', good.task_id], ['metrics'], ['--help']];
  for (const line of [list, detail.stdout, ...(await Promise.all(views.map((args) => out(...args))))]
    .join('\n')
    .split('\n')) {
    expect(line).toMatch(/^\P{Cc}{0,80}$/u);
  }
});

test("logs, diff and report show each decision, and keep the child's text harmless", async () => {
  const legate = await useLegate({
    files: { 'a.txt': 'one\n' },
    script: [{ run: 'ls' }, { run: 'docker compose up' }, { write: 'a.txt', content: 'two\r\n' }, { say: NOISY }],
  });
  const out = async (...args) => (await legate.cli(args, { stripFinalNewline: false })).stdout;
  const { task_id, pending_approvals, session_id } = await legate.runTask({ reviewer: 'parent' });
  expect(await out('jobs', task_id)).toContain(`legate approve ${pending_approvals[0].approval_id}`);
  await legate.cli(['approve', pending_approvals[0].approval_id, '--reject', '--reason', 'Not here']);
  await legate.wait(task_id);

  const log = await out('logs', task_id);
  expect(log.match(/^[A-Z]\w+(?= {2})/gm)).toEqual(
    'Job Agent Folder Dispatched Status Usage Load Memory Disk'.split(' '),
  );
  expect(log).toContain('command allowed by policy: ls');
  expect(log).toContain('command rejected by user (Not here): docker compose up');
  expect(log).toContain('child: Done \\x1b[2J\\x1b]0;title\\x07\\u{202e}');
  const file = readFileSync(join(legate.home, 'logs', task_id, '1.log'), 'utf8');
  expect(await out('logs', session_id, '--no-header')).toBe(file);
  expect(await out('tail', task_id, '-n', '2')).toMatch(/^\S+ task completed\nexit:0\n$/);
  expect(JSON.parse(await out('logs', task_id, '--json', '--lines', '1'))).toMatchObject({ task_id, log: 'exit:0\n' });

  expect(await out('diff', task_id)).toContain('-one\n+two\\x0d\n');
  legate.write({ '../fix.patch': await out('diff', task_id, '--raw') });
  legate.scratch.git('apply', '--reverse', '../fix.patch');
  expect(legate.read('a.txt')).toBe('one\n');

  const { decisions } = JSON.parse(await out('report', task_id, '--format', 'json'));
  expect(decisions[1]).toEqual({
    ...{ kind: 'command', subject: 'docker compose up' },
    ...{ outcome: 'reject', by: 'user', reason: 'Not here' },
  });
  expect(await out('report', task_id, '--format', 'markdown')).toMatch(
    /\n````text\n[^`]*\n```\n<img src=x>\nexit:0\n````\n/,
  );
});

test("a session's log is followed to the end of its turn, and tail shows all work", async () => {
  const thinking = pause({ say: 'All read.' });
  const legate = await useLegate({ script: thinking.step });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Read it all.', wait_seconds: 0 });
  const [following, tailing] = [legate.cli(['logs', session_id, '--follow']), legate.cli(['tail'])];
  const [followed, tailed] = [outputOf(following), outputOf(tailing)];
  await Promise.all([followed('prompt: Read it all.'), tailed(`${session_id} prompt: Read it all.`)]);
  thinking.release();
  expect(await following).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(/^Session +s_[\s\S]*child: All read\.$/),
  });
  await tailed(`${session_id} child: All read.`);
  tailing.kill();
});

test('--watch shows progress as it changes, and ends with the work', async () => {
  const second = pause();
  const legate = await useLegate({ script: byGoal({ Two: [second.step] }) });
  const { task_id } = await legate.call('task_flow', { route: 'chain', steps: [{ prompt: 'One' }, { prompt: 'Two' }] });
  const [one, all] = [legate.cli(['jobs', task_id, '--watch']), legate.cli(['jobs', '--watch'])];
  await Promise.all([one, all].map((watching) => outputOf(watching)('██████████░░░░░░░░░░ 1 of 2 steps ended')));
  second.release();
  expect(await one).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/Outcome: completed \(chain\)/) });
  expect((await all).stdout).toContain('3 tasks: 3 completed');
});

test('metrics reach the CLI and the pool tool, with a rule that ends a repeated escalation', async () => {
  const command = 'touch ../outside';
  const script = ({ toolResults }) => (toolResults.length > 0 ? { say: 'done' } : { run: command });
  const legate = await useLegate({ script, oneShots: () => ({ answer: { decision: 'allow', reason: 'Fine.' } }) });
  const steps = ['One', 'Two', 'Three'].map((prompt) => ({ prompt }));
  const flow = await legate.call('task_flow', { route: 'chain', steps, mode: 'sync', ...WAIT });

  const brief = await legate.call('pool', { action: 'metrics', name: 'project', days: 1 });
  expect(brief.total).toMatchObject({ count: 3, success_rate: 1, cost_usd: flow.usage.cost_usd });
  expect(brief.patterns).toEqual([expect.stringContaining(`\`${command}\` were escalated 3 times (3 allowed)`)]);
  expect((await legate.cli(['metrics', '--by-bucket'])).stdout).toMatch(
    /^Tasks +3: 3 completed \(100%\)[\s\S]*1-5 min/m,
  );
  const { entries } = JSON.parse((await legate.cli(['metrics', '--evolution', '--json'])).stdout);
  expect(entries).toMatchObject([{ roundNumber: 1, taskIds: flow.steps.map(({ task_id }) => task_id) }]);

  legate.configure(`[policy]\nallow = [${/add (".*") to allow/.exec(brief.patterns[0])[1]}]`);
  expect((await legate.cli(['policy', 'check', command])).stdout).toMatch(/^allow/);
});
