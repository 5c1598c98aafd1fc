import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { BROKEN_SUM, FIX_SUM, inOrder, pause, SUM_CHECK, TESTED_SUM } from '../support/plays.ts';
import { writeFiles } from '../support/scratch.ts';

/** A check that also counts its runs, outside the project. */
function counted(legate, check: string) {
  const file = join(legate.scratch.root, 'runs');
  return { verify: `echo >> ${file}; ${check}`, runs: () => readFileSync(file, 'utf8').length };
}

test('the child is told the failure at once, and honest work costs one check more', async () => {
  const legate = await useBuiltLegate({ files: TESTED_SUM, script: FIX_SUM });
  const { verify, runs } = counted(legate, 'npm test');
  const task = await legate.runTask({ verify });

  expect(legate.rig.requests[0].whole).toMatch(
    /The check before your work.*1 passed, 1 failed.*FAILED adds.*-1 !== 5/s,
  );
  expect(task).toMatchObject({ verified: true, evidence: 'fixed', next: expect.stringContaining('failed before') });
  expect(task.report.split('\n')[0]).toContain('Verified: the check failed before and passes now.');
  expect(task.report).toMatch(/Tests: 2 passed \(node:test\).*Time on checks: \S+ in 2 runs/s);
  expect(runs()).toBe(2);
  expect((await legate.cli(['status', task.task_id])).stdout).toMatch(/Evidence +the check failed before/);
});

test('check_first: false skips it, and no evidence is claimed', async () => {
  const legate = await useBuiltLegate({
    files: BROKEN_SUM,
    script: [...FIX_SUM, { say: 'Done.' }, { run: 'touch a' }],
  });
  const { verify, runs } = counted(legate, SUM_CHECK);
  const task = await legate.runTask({ verify, check_first: false });
  expect(task.verified).toBe(true);
  expect(task.evidence).toBeUndefined();
  expect(task.report).toMatch(/did not run it before the work.*only its exit code counts/s);
  expect((await legate.cli(['run', 'Touch a.', '--verify', verify, '--no-check-first'])).exitCode).toBe(0);
  expect(runs()).toBe(2);
});

test('a fan-out runs the first check once, and each child reads its own folder in the failure', async () => {
  const legate = await useLegate({ files: BROKEN_SUM, config: 'max_workers = 2' });
  const { verify, runs } = counted(legate, SUM_CHECK);
  const steps = [{}, {}, {}];
  const flow = await legate.call('task_flow', {
    route: 'parallel',
    prompt: 'Fix.',
    verify,
    max_rounds: 1,
    steps,
    ...WAIT,
  });

  expect(runs()).toBe(1 + steps.length);
  for (const { task_id } of flow.steps) {
    const { whole } = legate.rig.requests.find((request) =>
      request.whole.includes(`unattended in ${legate.home}-work/worktrees/project-${task_id}`),
    );
    expect(whole).toContain(`project-${task_id}/test/sum.test.js`);
  }
});

test("one caller's first check does not stand for another environment's, nor for other ignored files", async () => {
  const legate = await useLegate({ files: { '.gitignore': '.env\n' } });
  const verify = 'test "$MODE" = ok || test -f .env';
  const args = { prompt: 'Look.', verify, max_rounds: 1, ...WAIT };
  expect((await legate.call('task', args)).status).toBe('failed');
  const other = await legate.connect({ env: { ...legate.env, MODE: 'ok' } });
  expect((await other.call('task', args)).report).not.toContain('from red to green');
  legate.write({ '.env': '' });
  expect((await legate.call('task', args)).report).not.toContain('from red to green');
});

test.each([
  ['pytset', /"pytset"/],
  ['npm run tset', /no script "tset".*"test"/],
  ['node check.js', /check\.js/],
])('a check that cannot run is a warning in the first reply, and no refusal: %s', async (verify, cause) => {
  const busy = pause();
  const legate = await useLegate({ files: TESTED_SUM, script: inOrder([busy.step]) });
  const { task_id, warnings } = await legate.call('task', { prompt: 'Fix sum.js.', verify });
  expect(warnings).toEqual([expect.stringMatching(cause)]);
  await busy.reached;
  expect((await legate.call('task_status', { task_id, wait_seconds: 0 })).warnings).toEqual(warnings);
});

test('a check in watch mode is named, and is not waited out round after round', async () => {
  const files = { ...TESTED_SUM, 'package.json': '{ "scripts": { "test": "node --test --watch" } }' };
  const legate = await useLegate({ files, script: FIX_SUM });
  const [inScript, inCommand] = await Promise.all([
    legate.runTask({ verify: 'npm test' }),
    legate.runTask({ verify: 'node --watch test/sum.test.js', worktree: true }),
  ]);
  const named = { status: 'failed', error: expect.stringContaining('sits in watch mode') };
  expect(inScript).toMatchObject({ ...named, rounds: 1, warnings: [expect.stringContaining('watch mode')] });
  // No edit could mend that command, so no child is paid for.
  expect(inCommand).toMatchObject({ ...named, rounds: 0, usage: { input_tokens: 0 } });
  expect(legate.children()).toEqual([]);
});

test('a check that turns green with no edit says so', async () => {
  const legate = await useLegate({ files: BROKEN_SUM });
  const marker = join(legate.scratch.root, 'warm');
  const task = await legate.runTask({ verify: `test -f ${marker} || { touch ${marker}; false; }` });
  expect(task).toMatchObject({ verified: true, evidence: 'unchanged' });
  expect(task.report).toContain('from red to green with no edit');
});

test('a server that the child left running does not answer the check, and the conversation goes on', async () => {
  const server = `require('node:http').createServer((_, reply) => reply.end('up')).listen(process.argv[2], () => require('node:fs').writeFileSync(process.argv[3], ''));`;
  const legate = await useLegate({
    config: 'allow_bypass = true',
    files: { 'server.js': server, '.gitignore': 'ready\n*.sock\n' },
    script: [
      { run: 'setsid node server.js app.sock ready >/dev/null 2>&1 & until test -f ready; do sleep 0.05; done' },
      { say: 'It is up.' },
    ],
  });
  const verify = `node -e "require('node:http').get({ socketPath: 'app.sock' }, () => process.exit(0))"`;
  const task = await legate.runTask({ verify, permission_mode: 'bypass', max_rounds: 2 });
  expect(task).toMatchObject({ status: 'failed', verified: false });
  expect(legate.rig.requests.at(-1).fresh).toContain('What you left running');
  expect(legate.rig.requests.at(-1).whole).toContain('It is up.');
});

const LITTERING = `date +%N > report.txt; date +%N > .coverage; ${SUM_CHECK}`;

test('files that only the check made stay out of the diff and the commit, also when the child ran it too', async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    config: 'allow_bypass = true',
    script: [...FIX_SUM, { run: LITTERING }],
  });
  const task = await legate.runTask({ verify: LITTERING, commit: true, permission_mode: 'bypass' });
  expect(task.report).toContain('Files changed: M sum.js.');
  expect(legate.scratch.git('show', '--name-only', '--format=')).toBe('sum.js');

  rmSync(join(legate.cwd, 'report.txt'));
  expect(await legate.runTask({ verify: LITTERING })).toMatchObject({ evidence: 'unchanged' });
});

test('they stay off the branch of a worktree, and out of the changes of a folder outside git', async () => {
  const legate = await useLegate({ files: BROKEN_SUM });
  const { task_id, evidence } = await legate.runTask({ verify: 'date > report.txt', worktree: true });
  expect(evidence).toBe('unchanged');
  expect(legate.scratch.git('diff', '--name-only', 'main', `legate/${task_id}`)).toBe('');

  const cwd = join(legate.scratch.root, 'plain');
  writeFiles(cwd, BROKEN_SUM);
  expect((await legate.runTask({ cwd, verify: 'date +%N > report.txt' })).report).toContain('Files changed: none.');
});

test('a file that the check made first and the child then wrote is the work of the child', async () => {
  const legate = await useLegate({ files: BROKEN_SUM, script: [{ run: 'echo filled > notes.txt' }] });
  const task = await legate.runTask({
    verify: 'test -f notes.txt || : > notes.txt; test -s notes.txt',
    worktree: true,
  });
  expect(task.report).toContain('Files changed: A notes.txt.');
  await legate.call('task_control', { task_id: task.task_id, action: 'merge' });
  expect(legate.read('notes.txt')).toBe('filled\n');
});

test('a check that names the checkout by its path tests the worktree', async () => {
  const legate = await useLegate({ files: BROKEN_SUM, script: [{ run: 'sed -i s/-/+/ sum.js' }] });
  const task = await legate.runTask({ verify: `cd ${legate.cwd} && ${SUM_CHECK}`, worktree: true, max_rounds: 1 });
  expect(task).toMatchObject({ verified: true, evidence: 'fixed' });
});
