import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useLegate } from '../support/legate.ts';
import { byGoal } from '../support/plays.ts';

const files = { 'a.txt': 'a\n', 'b.txt': 'b\n' };

test("undo takes back the task's changes and not the user's, and refuses to overwrite later edits", async () => {
  const legate = await useLegate({ files, script: [{ run: 'echo task >> a.txt; touch new.txt' }] });
  legate.write({ 'a.txt': 'a\nmine\n', 'untracked.txt': 'mine\n' });
  const before = legate.scratch.git('status', '--porcelain');
  const { task_id, report } = await legate.runTask({});
  expect(report).toContain('Files changed: M a.txt, A new.txt.');

  legate.write({ 'new.txt': 'later' });
  expect(await legate.refusal('task_control', { task_id, action: 'undo' })).toContain('later edits to "new.txt"');
  expect(legate.read('a.txt')).toBe('a\nmine\ntask\n');
  legate.write({ 'new.txt': '' });
  await legate.call('task_control', { task_id, action: 'undo' });
  expect(legate.read('a.txt')).toBe('a\nmine\n');
  expect(legate.scratch.git('status', '--porcelain')).toBe(before);
});

test("commit takes only the task's changes", async () => {
  const legate = await useLegate({ files, script: [{ run: 'echo task >> a.txt' }] });
  legate.write({ 'b.txt': 'mine\n' });
  expect((await legate.runTask({ name: 'Extend a', commit: true })).report).toContain('Committed as');
  expect(legate.scratch.git('show', '--name-only', '--format=%s')).toBe('Extend a\n\na.txt');
  expect(legate.scratch.git('status', '--porcelain')).toBe(' M b.txt');
});

test('outside git the changes are still named, and the report says that there is no undo', async () => {
  const legate = await useLegate({ script: [{ run: 'touch new.txt' }] });
  const { task_id, report } = await legate.runTask({});
  expect(report).toMatch(/A new\.txt.*no undo/s);
  expect(await legate.refusal('task_control', { task_id, action: 'undo' })).toContain('no undo');
});

test("a worktree gets the project's files and set-up; its work can be merged, and then undone", async () => {
  const legate = await useLegate({
    files: { ...files, '.gitignore': '.env\nbuilt\n' },
    script: [{ run: 'echo task >> a.txt' }],
  });
  legate.write({ '.env': 'PORT=1\n' });
  legate.configure(`projects.shop = { path = "${legate.cwd}", setup = "touch built", copy = [".env"] }`);
  const host = await legate.connect({ cwd: legate.scratch.home });
  const { task_id, worktree, verified } = await host.call('task', {
    prompt: 'Work.',
    project: 'shop',
    worktree: true,
    verify: 'test -f .env -a -f built',
    mode: 'sync',
  });
  expect(verified).toBe(true);
  expect(legate.read('a.txt')).toBe('a\n');

  expect((await legate.call('task_control', { task_id, action: 'merge' })).worktree).toBeUndefined();
  expect([legate.read('a.txt'), legate.exists('built'), existsSync(worktree.path)]).toEqual([
    'a\ntask\n',
    false,
    false,
  ]);
  await legate.call('task_control', { task_id, action: 'undo' });
  expect(legate.read('a.txt')).toBe('a\n');
});

test('a merge that conflicts names the files and leaves both sides as they were, until the work is discarded', async () => {
  const legate = await useLegate({ files, script: [{ run: 'echo task > a.txt; touch new.txt' }] });
  const { task_id, worktree } = await legate.runTask({ worktree: true });
  legate.scratch.commit({ 'a.txt': 'mine\n' });
  expect(await legate.refusal('task_control', { task_id, action: 'merge' })).toContain('a.txt');
  expect(legate.scratch.git('status', '--porcelain')).toBe('');
  expect(legate.scratch.git('show', `${worktree.branch}:a.txt`)).toBe('task');

  await legate.call('task_control', { task_id, action: 'discard' });
  expect([existsSync(worktree.path), legate.scratch.git('branch', '--list', 'legate/*')]).toEqual([false, '']);
});

test('review stops with the diff; reject sends the feedback back with the prompt, and accept completes and commits', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({ Greet: [{ run: 'echo hi > a.txt' }, { say: 'Done.' }, { run: 'echo hello > a.txt' }] }),
  });
  const { task_id, ...first } = await legate.runTask({ prompt: 'Greet the user.', review: true, commit: true });
  expect(first).toMatchObject({ status: 'pending_review', diff: expect.stringContaining('+hi') });

  await legate.call('task_control', { task_id, action: 'reject', message: 'Too curt.' });
  expect(await legate.wait(task_id)).toMatchObject({
    status: 'pending_review',
    diff: expect.stringContaining('-a\n+hello'),
  });
  expect(legate.rig.requests[2].whole).toMatch(/Greet the user\..*Too curt\./s);
  expect((await legate.call('task_control', { task_id, action: 'accept' })).status).toBe('completed');
  expect(legate.scratch.git('show', 'HEAD:a.txt')).toBe('hello');

  const strict = await legate.runTask({ review: true, max_rejections: 1 });
  expect(
    await legate.call('task_control', { task_id: strict.task_id, action: 'reject', message: 'No.' }),
  ).toMatchObject({ status: 'failed', error_kind: 'rejected' });
});
