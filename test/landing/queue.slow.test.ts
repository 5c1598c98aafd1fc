import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CALL, keepBoth, MEND, RENAME, taskThatRuns, useProject } from './project.ts';

const checksOf = ({ report }) => Number(/in (\d+) runs?\./.exec(report)?.[1]);

test('of ten tasks, two in conflict and two that break each other, each lands or says why, and the branch is never red', async () => {
  const legate = await useProject(keepBoth('notes'), { say: 'I cannot.' }, MEND);
  const { git } = legate;
  const plain = [1, 2, 3, 4, 5, 6].map((each) => `touch file${each}`);
  const commands = [...plain.slice(0, 2), 'echo left >> notes', 'echo right >> notes', RENAME, CALL, ...plain.slice(2)];
  const batch = await legate.call('task_batch', {
    tasks: commands.map((each) => taskThatRuns(each, { max_rounds: 1 })),
  });
  const task_ids = batch.tasks.map(({ task_id }) => task_id);
  await legate.call('task_status', { task_ids, wait_seconds: 600 });
  const before = await legate.wait(task_ids[0]);
  expect(before.actions).toContain('land');

  for (const id of task_ids) {
    expect(await legate.act(id, 'land')).toMatchObject({
      status: expect.stringMatching(/queued|running/),
      landing: { mode: 'merge', branch: 'main' },
    });
  }
  await legate.call('task_status', { task_ids, wait_seconds: 600 });
  const ended = await Promise.all(task_ids.map(legate.wait));
  expect(ended.map(({ status }) => status)).toEqual(commands.map((each) => (each === CALL ? 'failed' : 'completed')));
  // The first landed as the very tree that it had checked.
  expect(checksOf(ended[0])).toBe(checksOf(before));
  expect(ended[1]).toMatchObject({
    verified: true,
    merged: true,
    report: expect.stringContaining('Landed on main as'),
  });
  expect(ended[3].report).toMatch(/conflict in notes\. A child \(t_\w+\) mended that in 1 round/);
  const [resolving, repairing] = legate.repairPrompts();
  for (const goal of ['echo left >> notes', 'echo right >> notes']) expect(resolving).toContain(goal);
  for (const text of [RENAME, CALL, 'uses/second: no such function']) expect(repairing).toContain(text);

  const broken = ended[5];
  expect(broken).toMatchObject({ verified: false, merged: false, error_kind: 'check_failed' });
  expect(broken.error).toMatch(
    /^Not landed on main\. On the combined work, the check `sh check.sh` exited with code 1/,
  );
  expect([existsSync(`${broken.worktree.path}/uses/second`), legate.worktrees()]).toEqual([true, 1]);

  const mended = await legate.retry(broken.task_id, { message: 'The function is hello now.' });
  expect(mended).toMatchObject({ status: 'completed', verified: true, merged: true });
  expect(legate.repairPrompts()[2]).toContain('The function is hello now.');
  expect([legate.read('notes'), legate.read('uses/second')]).toEqual(['one\ntwo\nthree\nleft\nright\n', 'hello\n']);
  expect([git('reflog', 'main').split('\n').length, legate.redCommits()]).toEqual([11, []]);
  expect(git('rev-list', '--first-parent', '--count', 'main')).toBe('11');
  expect([git('status', '--porcelain'), git('branch', '--list', 'legate/*'), legate.worktrees()]).toEqual(['', '', 0]);

  expect(await legate.refusal('task_control', { task_id: task_ids[3], action: 'undo' })).toContain('git revert');
  await legate.act(broken.task_id, 'undo');
  expect(git('status', '--porcelain')).toBe(' D uses/second');
  expect(await legate.refusal('task_control', { task_id: task_ids[0], action: 'land' })).toContain('already merged');
}, 900_000);

test('the check finds a package that the task installed, and a copied key that it committed stays out of history', async () => {
  const legate = await useProject();
  legate.scratch.commit({ '.gitignore': 'node_modules\n.env\n', '.worktreeinclude': '.env\n' });
  legate.write({ '.env': 'KEY=1\n' });
  const install = 'mkdir -p node_modules/left-pad && touch node_modules/left-pad/index.js package.json';
  const task_id = await legate.finish(install, {
    verify: `test -f ${legate.cwd}/node_modules/left-pad/index.js`,
    allowed_tools: ['Bash'],
    allow_test_changes: true,
  });
  const { path } = (await legate.wait(task_id)).worktree;
  legate.git('-C', path, 'add', '-f', '.env');
  legate.git('-C', path, 'commit', '-qm', 'By mistake');
  legate.git('-C', path, 'rm', '-q', '--cached', '.env');
  legate.git('-C', path, 'commit', '-qm', 'Taken out');
  legate.scratch.commit({ later: '' });
  const landed = await legate.land(task_id);
  expect([landed.error, legate.repairPrompts()]).toEqual([undefined, []]);
  expect(legate.git('log', '--format=', '--name-only', 'main@{1}..main')).toBe('package.json');
});

test('an ignored file, or a rebase of the branch, stops a landing', async () => {
  const legate = await useProject();
  const task_id = await legate.finish('echo theirs > local');
  legate.write({ '.git/info/exclude': 'local\n', local: 'mine\n' });
  expect((await legate.land(task_id)).error).toContain('is in the way: "local"');
  expect(legate.read('local')).toBe('mine\n');

  legate.scratch.commit({ later: '' });
  expect(() => legate.git('rebase', '--exec', 'false', 'HEAD~')).toThrow();
  expect((await legate.retry(task_id)).error).toContain('unfinished rebase');
});
