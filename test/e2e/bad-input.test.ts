import { expect, test } from 'vitest';
import { useLegate } from '../support/legate.ts';
import { writeFiles } from '../support/scratch.ts';

const prompt = 'Do it.';

test('each bad call gets an error that names the cause and the fix, and starts nothing', async () => {
  const legate = await useLegate();
  legate.write({ 'file.txt': '' });
  const cases = [
    ['cli_delegate', { prompt, cwd: '~/src/shpo' }, /cwd "~\/src\/shpo".* does not exist\. Pass the folder/],
    ['task', { prompt, cwd: 'file.txt' }, /is not a folder/],
    ['task', { prompt, cwd: 7 }, /cwd must be of type string/],
    ['task', { prompt, cwd: 'a\0b' }, /does not exist/],
    ['task', { prompt, verfy: 'true' }, /Unknown name "verfy"\. Did you mean "verify"\?/],
    ['task', { prompt, agent: 'codx' }, /Unknown agent "codx"\. Did you mean "codex"\?/],
    ['task', { prompt, agent: 'gemini' }, /gemini is not installed/],
    ['task', { prompt, project: 'shop' }, /Unknown project "shop"/],
    ['task', { prompt, model: '--help' }, /not a model name/],
    ['task', { prompt, max_rounds: 0 }, /max_rounds must be at least 1/],
    ['task', { prompt, worktree: true }, /needs a git repository/],
    ['task', { prompt, depends_on: ['t_nothing'] }, /unknown dependency "t_nothing"/],
    ['task', { prompt, permission_mode: 'bypass' }, /allow_bypass = true/],
    ['task', { prompt, permission_mode: 'yolo' }, /must be one of read_only, safe, auto, bypass/],
    ['task', {}, /prompt is required/],
    ['task', { prompt: ' \n' }, /prompt is empty/],
    ['cli_delegate', { prompt: 'é'.repeat(600_000) }, /over the limit of 1 MB/],
    ['cli_status', { session_id: 's_nothing' }, /no session "s_nothing"\. Call cli_status/],
    ['cli_status', { wait_seconds: 9999 }, /wait_seconds must be at most 3600/],
    ['cli_approve', { approval_id: 'a_nothing', decision: 'allow_once' }, /no approval "a_nothing"/],
    ['cli_respond', { session_id: 's_nothing', message: 'Hi' }, /no session/],
    ['task_status', { task_id: 't_nothing' }, /no task "t_nothing"/],
    ['task_control', { task_id: 't_nothing', action: 'cancel' }, /no task/],
    ['task_flow', { route: 'auto' }, /Pass it as prompt/],
    ['task_flow', { route: 'auto', prompt: '' }, /prompt is empty/],
    ['task_flow', { route: 'chain', steps: [] }, /needs steps/],
    ['task_flow', { route: 'chain', steps: [{ prompt }, { prompt, cwd: 'gone' }] }, /steps\[1\]: cwd "gone"/],
    [
      'task_flow',
      { route: 'chain', steps: [{ prompt }, { promt: 'x' }] },
      /steps\[1\] has an unknown name "promt"\. Did you mean "prompt"/,
    ],
    ['task_flow', { route: 'parallel', steps: [{ prompt }, { name: 'b' }] }, /steps\[1\]: prompt is required/],
    ['pool', { action: 'scale', size: 99 }, /from 1 to 4/],
    ['task_stats', {}, /Did you mean "task_status"/],
    ['daemon_stop', {}, /Unknown tool/],
  ];
  for (const [tool, args, expected] of cases) expect(await legate.refusal(tool, args)).toMatch(expected);
  expect((await legate.call('task_status')).tasks).toEqual([]);
  expect((await legate.call('cli_status')).sessions).toEqual([]);
  expect(legate.rig.requests).toEqual([]);
});

test('a call in the wrong state is refused and changes nothing', async () => {
  const legate = await useLegate();
  const { task_id, session_id } = await legate.runTask({});
  for (const action of ['cancel', 'retry', 'answer', 'accept', 'reject', 'merge', 'discard', 'start']) {
    expect(await legate.refusal('task_control', { task_id, action, message: 'Why not.' })).toMatch(
      /completed|no worktree/,
    );
  }
  expect(await legate.refusal('cli_respond', { session_id, message: 'More.' })).toContain(`belongs to task ${task_id}`);
  expect(await legate.refusal('task_status', { task_id, cursor: 'nonsense' })).toContain('is not a cursor');
  expect((await legate.wait(task_id)).status).toBe('completed');
});

test('a broken config is named with its line, stored work stays readable, and a fix needs no restart', async () => {
  const legate = await useLegate();
  const { task_id } = await legate.runTask({});
  for (const [text, expected] of [
    ['max_workers = 2\n\n[policy\n', /config\.toml, line 3/],
    ['# Mine\nmax_wrkers = 2\n', /line 2: Unknown name "max_wrkers"\. Did you mean "max_workers"/],
    ['\n[policy]\ndeny = "git push"\n', /line 3: policy\.deny must be of type array/],
    ['\n\n[agents.mine]\nprotocol = "acp"\n', /line 3: agent "mine" needs/],
    ['\ndefault_agent = "nobody"\n', /line 2: unknown agent "nobody"/],
  ]) {
    writeFiles(legate.home, { 'config.toml': text });
    expect(await legate.refusal('task', { prompt })).toMatch(expected);
  }
  expect((await legate.wait(task_id)).status).toBe('completed');
  legate.configure();
  expect((await legate.runTask({})).status).toBe('completed');
});
