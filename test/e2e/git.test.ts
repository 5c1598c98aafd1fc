import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useBuiltLegate, useLegate } from '../support/in-process.ts';
import { byGoal, inOrder, pause } from '../support/plays.ts';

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

test('what others change while a read-only task runs is not its work, to report, commit or undo', async () => {
  const busy = pause();
  const legate = await useLegate({ files, script: busy.step });
  const { task_id } = await legate.call('task', { prompt: 'Look.', agent_type: 'explore', commit: true });
  await busy.reached;
  legate.write({ 'a.txt': 'mine\n' });
  busy.release();
  const { report } = await legate.wait(task_id);
  await legate.call('task_control', { task_id, action: 'undo' });
  expect([legate.read('a.txt'), legate.scratch.git('status', '--porcelain')]).toEqual(['mine\n', ' M a.txt']);
  expect(report).toMatch(/Files changed: none.*not counted as its work: a\.txt/s);
});

test('undo does not say "nothing to undo" of a task whose end the daemon did not live to record', async () => {
  const busy = pause();
  const legate = await useBuiltLegate({ files, script: inOrder([{ run: 'echo task > a.txt' }, busy.step]) });
  const { task_id } = await legate.call('task', { prompt: 'Work.' });
  await busy.reached;
  await legate.call('pool', { action: 'drain' });
  await legate.killDaemon();
  await legate.call('task_control', { task_id, action: 'cancel' });
  expect(await legate.refusal('task_control', { task_id, action: 'undo' })).toContain('was not recorded');
  expect((await legate.cli(['diff', task_id])).stdout).toContain('+task');
});

test('a worktree that has to outlive its merge is named; undo goes to the checkout, and discard removes it', async () => {
  const legate = await useLegate({
    files,
    config: 'allow_bypass = true',
    script: [{ run: 'echo task > a.txt; git init -q inner; touch inner/work' }],
  });
  const { task_id, worktree } = await legate.runTask({ worktree: true, permission_mode: 'bypass' });
  const { notice } = await legate.call('task_control', { task_id, action: 'merge' });
  await legate.call('task_control', { task_id, action: 'undo' });
  expect(legate.read('a.txt')).toBe('a\n');
  expect(notice).toContain(`${worktree.path} stays`);
  await legate.call('task_control', { task_id, action: 'discard' });
  expect(existsSync(worktree.path)).toBe(false);
});

test('a task whose worktree was merged is not retried, even after undo', async () => {
  const legate = await useLegate({ files, script: [{ run: 'echo task > a.txt' }] });
  const { task_id } = await legate.runTask({ worktree: true, verify: 'false', max_rounds: 1 });
  await legate.call('task_control', { task_id, action: 'merge' });
  await legate.call('task_control', { task_id, action: 'undo' });
  expect(await legate.refusal('task_control', { task_id, action: 'retry' })).toContain('Start a new task');
});

test('merges that are sent together all go in, one after another', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({ One: [{ run: 'touch one' }], Two: [{ run: 'touch two' }] }),
  });
  const [one, two] = await Promise.all(['One', 'Two'].map((prompt) => legate.runTask({ prompt, worktree: true })));
  await Promise.all([one, two, one].map(({ task_id }) => legate.call('task_control', { task_id, action: 'merge' })));
  expect(legate.scratch.git('ls-files')).toBe('a.txt\nb.txt\none\ntwo');
});

test('a retry that is sent together with undo runs after it, and can itself be undone', async () => {
  const legate = await useLegate({ files, script: [{ run: 'touch bad' }, { say: 'Done.' }, { run: 'touch ok' }] });
  const { task_id } = await legate.runTask({ verify: 'test -f ok', max_rounds: 1 });
  await Promise.all(['undo', 'retry'].map((action) => legate.call('task_control', { task_id, action })));
  expect((await legate.wait(task_id)).report).toContain('Files changed: A ok.');
  await legate.call('task_control', { task_id, action: 'undo' });
  expect(legate.scratch.git('status', '--porcelain')).toBe('');
});

test('a cancel that comes while a review is being accepted leaves no commit of a cancelled task', async () => {
  const legate = await useLegate({ files: { 'a.txt': '' }, script: [{ write: 'b.txt', content: 'new\n' }] });
  const { task_id } = await legate.runTask({ review: true, commit: true });
  const accepting = legate.call('task_control', { task_id, action: 'accept' });
  const refusal = await legate.refusal('task_control', { task_id, action: 'cancel' });
  expect(refusal).toContain('already ended as completed');
  expect((await accepting).status).toBe('completed');
  expect(legate.scratch.git('show', '--name-only', '--format=')).toBe('b.txt');
});
