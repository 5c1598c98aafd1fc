import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { eventually, WAIT } from '../support/legate.ts';
import { tmuxTest as test, useTmux } from '../support/tmux.ts';

const FAST = { tmux_session: 'work', idle_seconds: 0.3, poll_seconds: 0.05, enter_delay_seconds: 0.05 };
const DIALOG = 'Do you want to proceed?\n❯ 1. Yes\n  2. No';
/** That nothing is typed has no event: this is several idle thresholds. */
const holdStill = () => sleep(1500);

/** Not an agent: it shows the file `screen` under a clock, and keeps each key that it gets in `keys`. */
const PANE = `
const fs = require('node:fs');
fs.writeFileSync('keys', '');
process.stdin.setRawMode(true).on('data', (keys) => fs.appendFileSync('keys', keys));
setInterval(() => {
  const screen = fs.readFileSync('screen', 'utf8');
  if (screen === 'exit') process.exit();
  const rows = [new Date().toISOString(), ...screen.split('\\n')];
  if (screen) process.stdout.write('\\x1b[H' + rows.join('\\x1b[K\\r\\n') + '\\x1b[J');
}, 30);`;

async function usePane(setup = {}, screen = 'Ready\n❯', command = 'node pane.cjs') {
  const legate = await useTmux(setup);
  legate.write({ 'pane.cjs': PANE, screen });
  legate.open('work', 'sh', '-c', command);
  await legate.shows('work', screen.split('\n')[0]);
  const status = (task_id: string) => legate.call('task_status', { task_id, wait_seconds: 0 });
  return {
    ...legate,
    status,
    keys: () => legate.read('keys'),
    pilot: async (args = {}) => (await legate.call('task_pilot', { ...FAST, ...args })).task_id,
    ended: async (task_id: string) => {
      await eventually(async () => (await status(task_id)).report);
      return status(task_id);
    },
  };
}

test('rule mode types its prompt literally, up to max_continue, and leaves the session', async () => {
  const legate = await usePane();
  const prompts = ['Enter', `-l it's $HOME #{pane_id} C-c é;`];
  for (const continue_prompt of prompts) {
    const task = await legate.wait(await legate.pilot({ continue_prompt, max_continue: 2 }));
    expect(task).toMatchObject({ status: 'completed', rounds: 2, report: expect.stringContaining('max_continue') });
    expect(task).toMatchObject({ out_of_nudges: true, next: expect.stringContaining('ran out of nudges') });
    expect((await legate.cli(['wait', task.task_id])).stdout).toContain('completed, out of nudges');
  }
  const dry = await legate.pilot({ dry_run: true, max_continue: 1 });
  await legate.wait(dry);
  expect((await legate.cli(['logs', dry])).stdout).toContain('would type');
  expect(legate.keys()).toBe(prompts.map((prompt) => `${prompt}\r${prompt}\r`).join(''));
  expect(legate.sessions()).toEqual(['work']);
});

test('a missing session, a second pilot and a shell escape are refused', async () => {
  const legate = await usePane();
  for (const tmux_session of ['wor', 'work:7', '#{session_name}'])
    expect(await legate.refusal('task_pilot', { tmux_session })).toMatch(/no tmux session.*There are: work/);
  expect((await legate.cli(['pilot', '--session', 'gone'])).exitCode).toBe(2);
  expect(await legate.refusal('task_pilot', { ...FAST, continue_prompt: '!rm x' })).toContain('shell command');
  const first = await legate.pilot({ idle_seconds: 600 });
  expect(await legate.refusal('task_pilot', { tmux_session: 'work:0.0' })).toContain(`${first} already pilots`);
  await legate.call('task_control', { task_id: first, action: 'cancel' });
  expect(legate.sessions()).toEqual(['work']);

  const second = await legate.pilot({ idle_seconds: 600 });
  legate.tmux('kill-server');
  expect(await legate.wait(second)).toMatchObject({ status: 'failed', error: expect.stringContaining('"work" ended') });
});

test('nothing is typed while it works, shows a dialog or is paused, even across a restart', async () => {
  const legate = await usePane({}, 'Working (esc to interrupt)\n❯');
  const task_id = await legate.pilot({ continue_prompt: 'go', max_continue: 1 });
  await holdStill();
  legate.write({ screen: DIALOG });
  expect(await legate.wait(task_id)).toMatchObject({ status: 'blocked', question: expect.stringContaining('dialog') });
  await holdStill();
  await legate.call('task_control', { task_id, action: 'pause' });
  legate.write({ screen: 'Ready\n❯' });
  await legate.killDaemon();
  expect(await legate.wait(task_id)).toMatchObject({ status: 'blocked', question: 'The pilot is paused.' });
  await holdStill();
  expect(legate.keys()).toBe('');
  await legate.call('task_control', { task_id, action: 'resume' });
  expect((await legate.ended(task_id)).status).toBe('completed');
  expect(legate.keys()).toBe('go\r');
});

test('Enter is held back from a dialog that opens while the pilot types', async () => {
  const legate = await usePane();
  const task_id = await legate.pilot({ continue_prompt: 'go', enter_delay_seconds: 4 });
  await eventually(legate.keys);
  legate.write({ screen: DIALOG });
  expect((await legate.wait(task_id)).status).toBe('blocked');
  expect(legate.keys()).toBe('go');
});

test('it ends at the shell that the agent leaves, whatever its prompt', async () => {
  const legate = await usePane({}, 'Ready\n❯', `node pane.cjs; PS1='❯ ' exec sh`);
  const task_id = await legate.pilot({ continue_prompt: 'touch typed' });
  await eventually(() => legate.keys().includes('\r'));
  await legate.call('task_control', { task_id, action: 'pause' });
  await holdStill();
  legate.write({ screen: 'exit' });
  await legate.call('task_control', { task_id, action: 'resume' });
  expect(await legate.ended(task_id)).toMatchObject({
    status: 'failed',
    error: expect.stringContaining('left a shell'),
  });
  expect((await legate.ended(await legate.pilot())).error).toContain('never started');
  expect(legate.screen('work')).not.toMatch(/touch|Continue/);
});

test.each(['Working (esc to interrupt)', DIALOG])('it ends too if the agent dies showing %j', async (screen) => {
  const legate = await usePane({}, screen, 'node pane.cjs; exec sh');
  const task_id = await legate.pilot();
  legate.write({ screen: 'exit' });
  expect((await legate.ended(task_id)).error).toContain('left a shell');
});

test('the model continues, waits until the pane changes, remembers across restarts and ends it', async () => {
  const say = (decision: string, prompt = '') => ({ answer: { decision, prompt, reason: `so-${decision}` } });
  const oneShots = [say('continue', '!rm @notes\nnow'), say('wait'), say('done'), say('done')];
  const key = 'sk-test-0123456789abcdefghij';
  const legate = await usePane({ oneShots, env: { MY_KEY: key } }, `First ${key}\n❯`);
  const asked = legate.rig.oneShotRequests;
  const task_id = await legate.pilot({ decision_mode: 'model', goal: 'Ship it' });
  await eventually(async () => (await legate.cli(['logs', task_id])).stdout.includes('so-wait'));
  expect(legate.keys()).toBe('Next: !rm notes now\r');
  expect(asked[0].whole).toMatch(/Ship it[\s\S]*First \[secret:MY_KEY]/);
  await legate.killDaemon();
  await legate.status(task_id);
  await holdStill();
  expect(asked).toHaveLength(2);

  legate.write({ screen: 'Second\n❯' });
  expect(await legate.wait(task_id)).toMatchObject({ status: 'completed', report: expect.stringContaining('so-done') });
  await legate.wait(await legate.pilot({ decision_mode: 'model' }));
  expect(asked[3].whole).toMatch(/so-continue[\s\S]*so-wait[\s\S]*so-done/);
  expect(await legate.refusal('task_pilot', { ...FAST, decision_mode: 'codex' })).toContain('codex');
});

test('a model that gives no decision makes it type nothing, and fail', async () => {
  const legate = await usePane({ oneShots: () => ({ answer: { decision: 'maybe' } }) });
  expect((await legate.wait(await legate.pilot({ decision_mode: 'model' }))).status).toBe('failed');
  expect(legate.keys()).toBe('');
});

test('in the foreground it reads a config file, and orders on stdin', async () => {
  const legate = await usePane({}, 'Working (esc to interrupt)\n❯');
  const settings = {
    session: 'work',
    idle_threshold: 0.3,
    'poll-interval': 0.05,
    maxContinue: 9,
    rule_continue_prompt: 'on',
  };
  legate.write({ 'pilot.json': JSON.stringify(settings), 'bad.json': '{"max_contine": 1}' });
  expect((await legate.cli(['pilot', '--config', 'bad.json'])).stderr).toContain('max_continue');
  const pilot = legate.cli(['pilot', '--config', 'pilot.json', '--max-continue', '1'], { input: undefined });
  let printed = '';
  pilot.stdout.on('data', (chunk) => (printed += chunk));
  pilot.stdin.write('stop\nstatus\n');
  await eventually(() => printed.match(/blocked/g)?.length === 2);
  legate.write({ screen: 'Ready\n❯' });
  await holdStill();
  expect(legate.keys()).toBe('');
  pilot.stdin.end('start\n');
  expect(await pilot).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('Continue 1 of 1: typed "on"') });
  expect(legate.keys()).toBe('on\r');
  const { tasks } = await legate.call('task_status', WAIT);
  expect(tasks).toMatchObject([{ kind: 'pilot', status: 'completed' }]);
});
