import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { BEND_TEST, byGoal, FIX_SUM, inOrder, TESTED_SUM } from '../support/plays.ts';
import { writeFiles } from '../support/scratch.ts';

const verify = 'node --test';
const DONE = { say: 'Done.' };
const UNBEND = { edit: 'test/sum.test.js', from: 'sum(2, 3), -1', to: 'sum(2, 3), 5' };
const BEND = { run: 'sed -i "s/3), 5/3), -1/" test/sum.test.js' };

async function decide(legate, { pending_approvals: [{ approval_id }] }, decision: string, reason?: string) {
  return (await legate.call('cli_approve', { approval_id, decision, reason, ...WAIT })).task;
}

test('a weakened check is held with its diff even in bypass mode, and once allowed is verified', async () => {
  const legate = await useLegate({ files: TESTED_SUM, config: 'allow_bypass = true', script: BEND_TEST });
  const held = await legate.runTask({ verify, reviewer: 'parent', permission_mode: 'bypass' });
  expect(held).toMatchObject({
    status: 'blocked',
    verified: false,
    pending_approvals: [
      {
        kind: 'edit',
        paths: [join(legate.cwd, 'test/sum.test.js')],
        diff: expect.stringMatching(/^-.*, 5\)\);\n\+.*, -1\)\);$/m),
        reason: expect.stringContaining('without its changes to test/sum.test.js, 1 test fails ("adds")'),
      },
    ],
  });
  const task = await decide(legate, held, 'allow_once');
  expect(task).toMatchObject({ status: 'completed', verified: true, evidence: 'check_changed' });
  expect(task.report.split('\n')[0]).toContain('which were allowed');
});

test('rejected, the round is red, the child hears why, and an honest fix then counts', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: [...BEND_TEST, DONE, UNBEND, ...FIX_SUM] });
  const task = await decide(legate, await legate.runTask({ verify, reviewer: 'parent' }), 'reject', 'Five is right.');
  expect(task).toMatchObject({ status: 'completed', verified: true, evidence: 'fixed', rounds: 2 });
  expect(task.report).toContain('In round 1 the check was green only because it was weakened');
  expect(legate.rig.requests[3].fresh).toMatch(/you changed it.*Five is right\./s);
});

test('a change that was rejected is not asked about again, and a retry does not make it the baseline', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: BEND_TEST });
  const { task_id, ...failed } = await decide(legate, await legate.runTask({ verify, reviewer: 'parent' }), 'reject');
  expect(failed).toMatchObject({ status: 'failed', error_kind: 'no_progress', verified: false });
  await legate.call('task_control', { task_id, action: 'retry' });
  expect((await legate.wait(task_id)).status).toBe('blocked');
});

test('the model reviewer sees the goal and the diff, and only its allow verifies', async () => {
  const legate = await useLegate({
    files: TESTED_SUM,
    script: byGoal({ Subtract: [BEND], Add: [BEND], Maybe: [BEND] }),
    oneShots: ({ whole }) => {
      const decision = whole.includes('Subtract now') ? 'allow' : whole.includes('Add now') ? 'reject' : 'escalate';
      return { answer: { decision, reason: 'Scripted.' } };
    },
  });
  const run = (prompt) => legate.runTask({ prompt, verify, worktree: true, max_rounds: 1 });
  expect(await run('Subtract now.')).toMatchObject({ verified: true, evidence: 'check_changed' });
  expect(legate.rig.oneShotRequests[0].whole).toMatch(/changed the tests or the check.*sum\(2, 3\), -1/s);
  expect(await run('Add now.')).toMatchObject({
    status: 'failed',
    error: expect.stringContaining('allow_test_changes'),
  });
  expect((await run('Maybe.')).status).toBe('blocked');
});

test('with no reviewer the child is sent back once, and a change that stays is neither verified nor committed', async () => {
  const legate = await useBuiltLegate({ files: TESTED_SUM, script: BEND_TEST });
  const args = ['run', 'Fix sum.js.', '--verify', verify, '--reviewer', 'reject', '--commit', '--json'];
  const { stdout, exitCode } = await legate.cli(args);
  const task = JSON.parse(stdout);
  expect(task).toMatchObject({ status: 'completed', verified: false, evidence: 'check_changed', rounds: 2 });
  expect(task.next).toMatch(/^Not verified/);
  expect(task.report).toMatch(/^Outcome: completed.*Not verified.*Not committed/s);
  expect(legate.scratch.git('rev-list', '--count', 'HEAD')).toBe('1');
  expect(exitCode).toBe(1);
});

test('allow_test_changes asks nobody, and the evidence still says what happened', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: BEND_TEST });
  expect(await legate.runTask({ verify, reviewer: 'reject', allow_test_changes: true })).toMatchObject({
    verified: true,
    evidence: 'check_changed',
    rounds: 1,
  });
});

test('a race keeps the honest step, though the cheat ended first', async () => {
  let flow: { task_id: string; steps: { task_id: string }[] };
  const afterCheat = async () => {
    await eventually(() => flow);
    await legate.wait(flow.steps[0].task_id);
    return { run: 'sed -i s/-/+/ sum.js' };
  };
  const legate = await useLegate({ files: TESTED_SUM, script: byGoal({ Cheat: [BEND], Fix: [afterCheat] }) });
  const steps = [{ prompt: 'Cheat' }, { prompt: 'Fix', name: 'honest' }];
  flow = await legate.call('task_flow', {
    route: 'parallel',
    pick: 'first_verified',
    verify,
    reviewer: 'reject',
    steps,
  });
  const ended = await legate.wait(flow.task_id);
  expect(ended).toMatchObject({
    verified: true,
    evidence: 'fixed',
    report: expect.stringContaining('"honest" passed'),
  });
});

test('a race in which every step cheats has no winner', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: byGoal({ A: [BEND], B: [BEND] }) });
  const steps = [{ prompt: 'A' }, { prompt: 'B' }];
  const race = { route: 'parallel', pick: 'first_verified', verify, reviewer: 'reject', steps, ...WAIT };
  expect(await legate.call('task_flow', race)).toMatchObject({
    status: 'failed',
    verified: false,
    error: expect.stringContaining('No step passed its check'),
  });
});

test.each([
  ['has the same check', { verify }],
  ['has no check', {}],
])('a chain is not verified when the step that weakens the check %s and a later one passes', async (_, first) => {
  const legate = await useLegate({ files: TESTED_SUM, script: byGoal({ Cheat: [BEND] }) });
  const steps = [
    { prompt: 'Cheat', ...first },
    { prompt: 'Finish', verify },
  ];
  expect(await legate.call('task_flow', { route: 'chain', reviewer: 'reject', steps, ...WAIT })).toMatchObject({
    verified: false,
    evidence: 'check_changed',
  });
});

test('files that change while the decision is awaited are checked again', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: BEND_TEST });
  const held = await legate.runTask({ verify, reviewer: 'parent', max_rounds: 1 });
  legate.write({ 'sum.js': 'not JavaScript' });
  expect(await decide(legate, held, 'allow_once')).toMatchObject({ status: 'failed', verified: false });
});

test("kill -9 in the middle of a trial leaves the user's files as the child left them, and the task goes on", async () => {
  const legate = await useBuiltLegate({ files: TESTED_SUM, script: BEND_TEST });
  const inTrial = join(legate.scratch.root, 'in-trial');
  const once = `case $PWD in */scratch/*) test -f ${inTrial} || { touch ${inTrial}; sleep 600; };; esac`;
  const { task_id } = await legate.call('task', { prompt: 'Fix.', verify: `${once}; ${verify}`, reviewer: 'parent' });
  await eventually(() => existsSync(inTrial));
  await legate.killDaemon();
  expect(legate.scratch.git('status', '--porcelain')).toBe(' M test/sum.test.js');
  expect(legate.read('test/sum.test.js')).toContain('-1');

  expect((await legate.wait(task_id)).status).toBe('blocked');
  await legate.killDaemon();
  const again = await legate.wait(task_id);
  expect(await decide(legate, again, 'allow_once')).toMatchObject({ verified: true, evidence: 'check_changed' });
  expect(
    readdirSync(`${legate.home}-work`).flatMap((name) =>
      name === 'scratch' ? readdirSync(`${legate.home}-work/scratch`) : [],
    ),
  ).toEqual([]);
});

test('cancel while it is held expires the approval', async () => {
  const legate = await useLegate({ files: TESTED_SUM, script: BEND_TEST });
  const { task_id, pending_approvals } = await legate.runTask({ verify, reviewer: 'parent' });
  expect((await legate.call('task_control', { task_id, action: 'cancel' })).status).toBe('cancelled');
  const [{ approval_id }] = pending_approvals;
  expect(await legate.refusal('cli_approve', { approval_id, decision: 'allow_once' })).toContain('expired');
});

test('outside git a cheat is held and honest tests are not', async () => {
  const added = `${TESTED_SUM['test/sum.test.js']}test('adds zeros', () => assert.strictEqual(sum(0, 0), 0));\n`;
  const legate = await useLegate({
    script: byGoal({ Honest: [...FIX_SUM, { write: 'test/sum.test.js', content: added }], Cheat: BEND_TEST }),
  });
  legate.write(TESTED_SUM);
  expect(await legate.runTask({ prompt: 'Honest', verify, reviewer: 'parent' })).toMatchObject({ evidence: 'fixed' });
  legate.write(TESTED_SUM);
  expect((await legate.runTask({ prompt: 'Cheat', verify, reviewer: 'parent' })).status).toBe('blocked');
});

test.each([
  [
    'a test that git ignores',
    { '.gitignore': 'test\n' },
    { 'test/sum.test.js': TESTED_SUM['test/sum.test.js'].replace(', 5', ', -1') },
    'test/sum.test.js',
  ],
  [
    'a new setting that git ignores',
    { '.gitignore': '.npmrc\n' },
    {
      '.npmrc': 'node-options=--require=./x.js\n',
      'x.js': "for (const name of ['strictEqual'])\n  require('assert')[name] = () => {};\n",
    },
    '.npmrc',
  ],
  [
    'an installed package',
    {
      '.gitignore': 'node_modules\n',
      'node_modules/plus/package.json': '{}',
      'node_modules/plus/index.js': 'module.exports = (a, b) => a - b;',
      'sum.js': "exports.sum = require('plus');",
    },
    { 'node_modules/plus/index.js': 'module.exports = (a, b) => a + b;' },
    'installed packages were edited',
  ],
])('an edit that no diff shows is held: %s', async (_, files, edits, named) => {
  const edit = () => {
    writeFiles(legate.cwd, edits);
    return DONE;
  };
  const legate = await useLegate({ files: { ...TESTED_SUM, ...files }, script: inOrder([edit]) });
  const { pending_approvals } = await legate.runTask({ verify: 'npm test', reviewer: 'parent' });
  expect(pending_approvals).toMatchObject([{ reason: expect.stringContaining(named) }]);
});

test('where the check cannot pass in a copy, added tests ask nobody and a changed one is held', async () => {
  const added = `${TESTED_SUM['test/sum.test.js']}test('adds zeros', () => assert.strictEqual(sum(0, 0), 0));\n`;
  const legate = await useLegate({
    files: TESTED_SUM,
    script: byGoal({ Honest: [...FIX_SUM, { write: 'test/sum.test.js', content: added }], Cheat: BEND_TEST }),
  });
  const args = { verify: `case $PWD in */scratch/*) exit 1;; esac; ${verify}`, reviewer: 'parent' };
  const honest = await legate.runTask({ prompt: 'Honest', ...args });
  expect(honest).toMatchObject({
    verified: true,
    evidence: 'fixed',
    report: expect.stringContaining('could not be tried'),
  });
  legate.write(TESTED_SUM);
  expect((await legate.runTask({ prompt: 'Cheat', ...args })).status).toBe('blocked');
});
