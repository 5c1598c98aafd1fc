import { execSync } from 'node:child_process';
import { chmodSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { byGoal, FIX_SUM, inOrder, pause, TESTED_SUM } from '../support/plays.ts';

const verify = 'node --test';
const FIX = { run: 'sed -i s/-/+/ sum.js' };
const KEY = 'sk-live-9f8e7d6c5b4a39281706f5e4d3c2b1a0';
const DONE = { say: 'Done.' };

test('source that is broken while the check runs is neither verified nor committed', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: FIX_SUM });
  const [passed, broken] = [join(legate.scratch.root, 'passed'), join(legate.scratch.root, 'broken')];
  const lingering = `${verify} && touch ${passed} && until test -f ${broken}; do sleep 0.05; done`;
  const { task_id } = await legate.call('task', { prompt: 'Fix', verify: lingering, commit: true, max_rounds: 1 });
  await eventually(() => existsSync(passed));
  legate.write({ 'sum.js': 'not JavaScript', '../broken': '' });
  expect(await legate.wait(task_id)).toMatchObject({ status: 'failed', error_kind: 'check_failed' });
  expect(legate.scratch.git('rev-list', '--count', 'HEAD')).toBe('1');
});

test('files broken while the judge reads are not verified', async () => {
  const legate = await useLegate({
    files: TESTED_SUM,
    script: FIX_SUM,
    oneShots: () => {
      legate.write({ 'sum.js': 'not JavaScript' });
      return { answer: { met: true, reason: 'Yes.' } };
    },
  });
  const task = await legate.runTask({ verify, success_criteria: 'It adds.', reviewer: 'parent', max_rounds: 1 });
  expect(task).toMatchObject({ status: 'failed', error_kind: 'check_failed' });
});

test('a fixture named coverage.xml is committed', async () => {
  const legate = await useLegate({
    files: TESTED_SUM,
    script: [
      ...FIX_SUM,
      { write: 'test/fixtures/coverage.xml', content: '<c/>' },
      {
        write: 'test/xml.test.js',
        content:
          "require('node:test').test('xml', () => { require('fs').readFileSync('test/fixtures/coverage.xml'); });\n",
      },
    ],
  });
  await legate.runTask({ verify, commit: true, reviewer: 'parent' });
  expect(legate.scratch.git('ls-files')).toContain('coverage.xml');
});

test('a file that the check seeds and formats, and the child fills in, is merged', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: byGoal({ Do: [{ run: 'echo real > conf.txt' }] }) });
  const task = await legate.runTask({
    prompt: 'Do',
    verify: 'touch conf.txt; grep -q real conf.txt',
    worktree: true,
    reviewer: 'parent',
  });
  await legate.call('task_control', { task_id: task.task_id, action: 'merge' });
  expect(legate.exists('conf.txt')).toBe(true);
});

test('what a step writes into a file that an earlier check made is merged', async () => {
  const legate = await useLegate({
    files: TESTED_SUM,
    script: byGoal({ Fix: [FIX], Doc: [{ run: 'echo real > API.md' }] }),
  });
  const task = await legate.call('task_flow', {
    route: 'chain',
    worktree: true,
    reviewer: 'parent',
    steps: [
      { prompt: 'Fix', verify: `test -f API.md || echo stub > API.md; ${verify}` },
      { prompt: 'Doc', verify: 'grep -q real API.md' },
    ],
    ...WAIT,
  });
  await legate.call('task_control', { task_id: task.task_id, action: 'merge' });
  expect(legate.exists('API.md')).toBe(true);
});

test('what the child wrote into a by-product survives a cancel and a merge', async () => {
  const busy = pause();
  const legate = await useLegate({
    files: TESTED_SUM,
    script: byGoal({ Do: [FIX, { run: 'echo real > conf.txt' }, busy.step] }),
  });
  const { task_id } = await legate.call('task', {
    prompt: 'Do',
    verify: 'test -f conf.txt || echo stub > conf.txt; grep -q real conf.txt',
    worktree: true,
  });
  await busy.reached;
  await legate.call('task_control', { task_id, action: 'cancel' });
  busy.release();
  await legate.call('task_control', { task_id, action: 'merge' });
  expect(legate.exists('conf.txt')).toBe(true);
});

test('an ignored file that the check writes under protect does not fail honest work', async () => {
  const legate = await useLegate({ files: { ...TESTED_SUM, '.gitignore': '*.log\n' }, script: FIX_SUM });
  const task = await legate.runTask({
    verify: `echo run > test/run.log; ${verify}`,
    protect: ['test/**'],
    reviewer: 'parent',
  });
  expect(task.verified).toBe(true);
});

test.each(['changed', 'deleted'])(
  'a protected .env that is %s comes back private, and its key is copied nowhere',
  async (how) => {
    const edit = () => {
      execSync(how === 'changed' ? 'echo X=1 >> .env' : 'rm .env', { cwd: legate.cwd });
      return DONE;
    };
    const legate = await useLegate({
      files: { ...TESTED_SUM, '.gitignore': '.env\n' },
      env: { MY_API_KEY: KEY },
      script: inOrder([edit, ...FIX_SUM]),
    });
    legate.write({ '.env': `MY_API_KEY=${KEY}\n` });
    chmodSync(join(legate.cwd, '.env'), 0o600);
    await legate.runTask({ verify, protect: ['.env'], reviewer: 'parent' });
    expect(execSync(`grep -rl ${KEY} ${legate.home}* || true`).toString()).toBe('');
    expect((statSync(join(legate.cwd, '.env')).mode & 0o777).toString(8)).toBe('600');
  },
);

test('a first check is not shared after an ignored build was redone', async () => {
  const legate = await useLegate({
    files: { '.gitignore': 'dist\n', 'a.txt': '' },
    script: byGoal({ Two: [{ run: 'echo x > a.txt' }] }),
  });
  legate.write({ 'dist/x': 'bad' });
  const args = { verify: 'grep -q good dist/x', max_rounds: 1, reviewer: 'parent' };
  await legate.runTask({ prompt: 'One', ...args });
  legate.write({ 'dist/x': 'good' });
  const task = await legate.runTask({ prompt: 'Two', ...args });
  expect(task.evidence).toBe('still_green');
});

test('a first check that reformats a file does not make an idle child "fixed"', async () => {
  const legate = await useLegate({ files: { 'a.txt': 'x  \n' }, script: [] });
  const task = await legate.runTask({
    verify: "if grep -q ' $' a.txt; then sed -i 's/ *$//' a.txt; exit 1; fi",
    reviewer: 'parent',
  });
  expect(task.evidence).toBe('unchanged');
});
