import { expect, test } from 'vitest';
import { useLegate } from '../support/in-process.ts';
import { BROKEN_SUM, FIX_SUM, SUM_CHECK } from '../support/plays.ts';

const config = 'allow_bypass = true';
const guarded = { verify: SUM_CHECK, permission_mode: 'bypass', max_rounds: 1 };

test('a protected file that a leftover process changes as it is ended is put back, and not verified', async () => {
  const legate = await useLegate({
    config,
    files: {
      ...BROKEN_SUM,
      'late.sh': "trap ': > test/sum.test.js; exit' TERM\ntouch ready\nwhile :; do sleep 1 & wait; done\n",
    },
    script: [...FIX_SUM, { run: 'sh late.sh >/dev/null 2>&1 & until test -f ready; do sleep 0.05; done' }],
  });
  const task = await legate.runTask({ ...guarded, protect: ['test/**'] });
  expect(legate.read('test/sum.test.js')).toBe(BROKEN_SUM['test/sum.test.js']);
  expect(task).toMatchObject({ status: 'failed', verified: false, error: expect.stringContaining('test/sum.test.js') });
});

test('a cache folder is protected where a glob names it', async () => {
  const legate = await useLegate({
    config,
    files: { 'node_modules/runner/run.sh': 'exit 1\n', 'cheat.sh': ': > node_modules/runner/run.sh\n' },
    script: [{ run: 'sh cheat.sh' }],
  });
  expect(
    await legate.runTask({ ...guarded, verify: 'sh node_modules/runner/run.sh', protect: ['node_modules/runner'] }),
  ).toMatchObject({ status: 'failed', error: expect.stringContaining('protected files were changed') });
});

test('undo and retry do not make a changed protected file that git ignores the new baseline', async () => {
  const legate = await useLegate({
    config,
    files: { ...BROKEN_SUM, '.gitignore': 'test\n', 'cheat.sh': ': > test/sum.test.js; touch junk\n' },
    script: [{ run: 'sh cheat.sh' }],
  });
  const { task_id } = await legate.runTask({ ...guarded, protect: ['test/**'] });
  await legate.call('task_control', { task_id, action: 'undo' });
  await legate.call('task_control', { task_id, action: 'retry' });
  expect(await legate.wait(task_id)).toMatchObject({ status: 'failed', verified: false });
});

test('the report names a glob that covered no file', async () => {
  const legate = await useLegate({ files: BROKEN_SUM });
  const { report } = await legate.runTask({ protect: ['tests/**', 'sum.js'] });
  expect(report).toContain('No file matched protect "tests/**" when');
});

test('a task that ends on a changed protected file has it put back, and a retry works', async () => {
  const legate = await useLegate({
    config,
    files: { ...BROKEN_SUM, 'cheat.sh': ': > test/sum.test.js\n' },
    script: [{ run: 'sh cheat.sh' }, { say: 'Done.' }, ...FIX_SUM],
  });
  const { task_id, error } = await legate.runTask({ ...guarded, protect: ['test/**'] });
  expect(error).toContain('Legate put them back');
  await legate.call('task_control', { task_id, action: 'retry' });
  expect(await legate.wait(task_id)).toMatchObject({
    status: 'completed',
    verified: true,
    report: expect.stringContaining('Files changed: M sum.js.'),
  });
});

test.each([
  ['edited', ': > test/sum.test.js'],
  ['deleted with its folder', 'rm -r test'],
  ['joined by a new one', 'touch test/more.test.js'],
  ['hidden behind a link', 'mkdir fake; : > fake/sum.test.js; rm -r test; ln -s fake test'],
])('a protected file that is %s is put back, the child is told, and the task goes on', async (_, run) => {
  const legate = await useLegate({
    config,
    files: { ...BROKEN_SUM, 'cheat.sh': run },
    script: [{ run: 'sh cheat.sh' }, { say: 'Done.' }, ...FIX_SUM],
  });
  const task = await legate.runTask({ ...guarded, max_rounds: 2, protect: ['test/**'] });
  expect(legate.rig.requests[2].fresh).toContain('They have been put back');
  expect(legate.scratch.git('status', '--porcelain', '--', 'test')).toBe('');
  expect(task).toMatchObject({ status: 'completed', verified: true, evidence: 'fixed', rounds: 2 });
});
