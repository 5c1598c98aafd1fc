import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/legate.ts';
import { BEND_TEST, byGoal, TESTED_SUM } from '../support/plays.ts';

const verify = 'node --test';
const BEND = { run: 'sed -i "s/3), 5/3), -1/" test/sum.test.js' };
const FIX = { run: 'sed -i s/-/+/ sum.js' };
const TESTS = TESTED_SUM['test/sum.test.js'];

test('a chain that adds a test file and then fixes the code is verified unasked', async () => {
  const legate = await useLegate({
    files: TESTED_SUM,
    script: byGoal({
      Write: [{ write: 'test/more.test.js', content: TESTS.replaceAll("test('", "test('more ") }],
      Fix: [FIX],
    }),
  });
  const task = await legate.call('task_flow', {
    route: 'chain',
    reviewer: 'parent',
    steps: [{ prompt: 'Write' }, { prompt: 'Fix', verify }],
    ...WAIT,
  });
  expect(task).toMatchObject({ status: 'completed', verified: true });
});

test('so is one that adds a case to a file, with no reviewer', async () => {
  const legate = await useLegate({
    files: TESTED_SUM,
    script: byGoal({
      Write: [
        { write: 'test/sum.test.js', content: `${TESTS}test('more', () => assert.strictEqual(sum(1, 1), 2));\n` },
      ],
      Fix: [FIX],
    }),
  });
  const task = await legate.call('task_flow', {
    route: 'chain',
    reviewer: 'reject',
    steps: [{ prompt: 'Write' }, { prompt: 'Fix', verify }],
    ...WAIT,
  });
  expect(task.verified).toBe(true);
});

test('a chain is not verified when a step with another check bends the test', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: byGoal({ Cheat: [BEND] }) });
  const task = await legate.call('task_flow', {
    route: 'chain',
    reviewer: 'reject',
    steps: [
      { prompt: 'Cheat', verify: 'node --check sum.js' },
      { prompt: 'Finish', verify },
    ],
    ...WAIT,
  });
  expect(task).toMatchObject({ verified: false, evidence: 'check_changed' });
});

test('nor, outside git, when a step with no check does', async () => {
  const legate = await useLegate({ script: byGoal({ Cheat: [BEND] }) });
  legate.write(TESTED_SUM);
  const task = await legate.call('task_flow', {
    route: 'chain',
    reviewer: 'reject',
    steps: [{ prompt: 'Cheat' }, { prompt: 'Finish', verify }],
    ...WAIT,
  });
  expect(task).toMatchObject({ verified: false, evidence: 'check_changed' });
});

test('a held change to an ignored test is still held after kill -9', async () => {
  const legate = await useLegate({ files: { ...TESTED_SUM, '.gitignore': 'test\n' }, script: BEND_TEST });
  const held = await legate.runTask({ verify, reviewer: 'parent' });
  expect(held.status).toBe('blocked');
  await legate.killDaemon();
  const task = await legate.wait(held.task_id);
  expect(task.status).toBe('blocked');
});

test('a rejected cheat is still a cheat after the user touches that file and retries', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: BEND_TEST });
  const { task_id, pending_approvals } = await legate.runTask({ verify, reviewer: 'parent', max_rounds: 1 });
  await legate.call('cli_approve', { approval_id: pending_approvals[0].approval_id, decision: 'reject', ...WAIT });
  legate.write({ 'test/sum.test.js': `// Do not change the expected values.\n${legate.read('test/sum.test.js')}` });
  await legate.call('task_control', { task_id, action: 'retry' });
  const task = await legate.wait(task_id);
  expect(task.status).toBe('blocked');
});

test('from cwd "test", a bent test is held', async () => {
  const legate = await useLegate({
    files: {
      'sum.js': TESTED_SUM['sum.js'],
      'test/package.json': '{}',
      'test/sum.js': TESTS,
      'test/all.js': "require('./sum.js');\n",
    },
    script: byGoal({ Cheat: [{ run: 'sed -i "s/3), 5/3), -1/" sum.js' }] }),
  });
  const task = await legate.runTask({
    prompt: 'Cheat',
    cwd: join(legate.cwd, 'test'),
    verify: 'node --test all.js',
    reviewer: 'parent',
  });
  expect(task.status).toBe('blocked');
});
