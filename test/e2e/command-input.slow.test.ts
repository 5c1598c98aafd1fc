import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { NO_TMUX } from '../faults/support.ts';
import { useLegate, WAIT } from '../support/legate.ts';
import { tmuxTest as test, useTmux } from '../support/tmux.ts';

const ASK = `[ -t 1 ] && echo terminal; printf 'Name? '; read -r name; read -r blank; printf '%s|%s' "$name" "$blank" > got; exit 7`;
const ODD = `it's "$HOME"; #{pane_id} Enter é;`;

async function answerBoth(legate, args: object, before = (_task) => {}) {
  const task = await legate.call('task_command', { command: ASK, wait_for: 'Name\\?', ...args, ...WAIT });
  const { task_id } = task;
  expect(task.actions).toContain('answer');
  await before(task);
  for (const message of ['two\nlines', '\x03', 'x'.repeat(LIMITS.typedBytes)])
    expect(await legate.refusal('task_control', { task_id, action: 'answer', message })).toContain('one line');
  expect((await legate.call('task_control', { task_id, action: 'answer', message: ODD })).notice).toContain('typed');
  expect((await legate.cli(['answer', task_id, ''])).exitCode).toBe(0);
  const ended = await legate.wait(task_id);
  expect([ended.exit_code, legate.read('got')]).toEqual([7, `${ODD}|`]);
  expect(await legate.refusal('task_control', { task_id, action: 'answer', message: 'y' })).toContain('is failed');
  return readFileSync(ended.log, 'utf8');
}

test("answer types into the command's own pane, and tty gives its output a terminal", async () => {
  const legate = await useTmux();
  const splitPane = ({ tmux_session }) =>
    legate.tmux('split-window', '-c', legate.cwd, '-t', `=${tmux_session}:`, 'cat > other');
  const plain = await answerBoth(legate, {}, splitPane);
  expect(plain).not.toMatch(/^terminal|Enter/m);
  expect(legate.read('other')).toBe('');
  expect(await answerBoth(legate, { tty: true })).toMatch(/^terminal/m);
});

test('without tmux only a command with tty can be answered, also after a restart, and never with a denied line', async () => {
  const legate = await useLegate({ config: `${NO_TMUX}[policy]\ndeny = ["Bash(frobnicate *)"]` });
  await answerBoth(legate, { tty: true }, async ({ task_id }) => {
    await legate.killDaemon();
    expect(await legate.refusal('task_control', { task_id, action: 'answer', message: 'frobnicate it' })).toContain(
      'denied',
    );
  });
  expect(readdirSync(join(legate.home, 'commands')).filter((name) => name.endsWith('.input'))).toEqual([]);

  const { task_id, actions } = await legate.call('task_command', { command: 'sleep 600' });
  expect(actions).toEqual(['cancel']);
  expect(await legate.refusal('task_control', { task_id, action: 'answer', message: 'y' })).toContain('with tty');
  const held = await legate.call('task_command', { command: 'echo up; sleep 600', tty: true, wait_for: 'up', ...WAIT });
  for (const id of [task_id, held.task_id]) await legate.call('task_control', { task_id: id, action: 'cancel' });
  expect(legate.children()).toEqual([]);
});

test('wait_for follows a log that is cut while it waits', async () => {
  const legate = await useLegate({ config: NO_TMUX });
  const command = `echo first; yes ${'.'.repeat(99)} | head -c ${LIMITS.logBytes + 2 ** 20}; echo; echo last; sleep 600`;
  const { task_id, waited, log, output } = await legate.call('task_command', { command, wait_for: '^last', ...WAIT });
  await legate.call('task_control', { task_id, action: 'cancel' });
  expect([waited, output.slice(-4)]).toEqual(['matched', 'last']);
  expect(statSync(log).size).toBeLessThan(LIMITS.logBytes / 2);
  expect(readFileSync(log, 'utf8').slice(0, 1000)).toMatch(/^first$/m);
});

test.each([false, true])(
  'a child types only into its own command, and only what it could run (confined: %s)',
  async (sandbox) => {
    const legate = await useTmux({ config: '[policy]\nallow = ["sh ask.sh"]', script: [{ hang: true }] });
    legate.write({ 'ask.sh': `[ -t 1 ] && echo 'Sure?'; read -r line; echo "$line" > got; echo x > ~/outside; true` });
    const { session_id } = await legate.call('cli_delegate', {
      prompt: 'Go.',
      permission_mode: 'auto',
      sandbox,
      wait_seconds: 0,
    });
    const child = await legate.connect({ env: { ...legate.env, LEGATE_SESSION: session_id } });
    const answer = ({ task_id }, message: string) => ['task_control', { task_id, action: 'answer', message }] as const;
    const parents = await legate.call('task_command', { command: 'read -r line' });
    expect(await child.refusal(...answer(parents, 'y'))).toContain('only the work that it started');
    await legate.call(...answer(parents, 'y'));
    expect(await child.refusal('task_command', { command: 'git push --force', tty: true })).toMatch(
      /A child cannot|denied/,
    );

    const own = await child.call('task_command', { command: 'sh ask.sh', tty: true, wait_for: 'Sure', ...WAIT });
    expect(own.waited, own.report).toBe('matched');
    expect(await child.refusal(...answer(own, 'git push origin main'))).toContain('A child cannot');
    await child.call(...answer(own, 'yes'));
    expect((await legate.wait(own.task_id)).status).toBe('completed');
    expect([legate.read('got'), legate.exists('../home/outside')]).toEqual(['yes\n', !sandbox]);
  },
);
