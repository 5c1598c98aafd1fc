import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { WAIT } from '../support/in-process.ts';
import { pause } from '../support/plays.ts';
import { writeFiles } from '../support/scratch.ts';
import { CALL, keepBoth, MEND, PROJECT, SYNC, taskThatRuns, useProject } from './project.ts';

test("the user's uncommitted work is neither committed nor lost, and a landing that it blocks goes on later", async () => {
  const legate = await useProject();
  const { git } = legate;
  legate.write({ notes: 'mine\ntwo\nthree\n', draft: 'private\n', staged: 'staged\n' });
  git('add', 'staged');
  const dirty = git('status', '--porcelain');
  const apart = await legate.runTask(taskThatRuns('touch new', { worktree: undefined, land: 'merge' }));
  expect(apart).toMatchObject({ status: 'completed', verified: true, merged: true });
  expect([git('status', '--porcelain'), git('log', '--format=%s', '--name-only', '-1')]).toEqual([
    dirty,
    'touch new\n\nnew',
  ]);

  const sameFile = await legate.runTask(taskThatRuns('echo four >> notes', { land: 'merge' }));
  expect(sameFile.error).toMatch(/Your uncommitted work in .* is in the way: "notes"/);
  const onTop = await legate.runTask(taskThatRuns('echo more >> draft', { land: 'merge' }));
  expect(onTop.error).toContain('"draft" build on work that was uncommitted');
  expect([git('status', '--porcelain'), legate.read('notes')]).toEqual([dirty, 'mine\ntwo\nthree\n']);
  expect(git('log', '-p', 'main')).not.toMatch(/private|mine|staged/);

  git('add', '-A');
  git('commit', '-qm', 'Mine');
  for (const { task_id } of [sameFile, onTop]) expect((await legate.retry(task_id)).status).toBe('completed');
  expect([legate.read('notes'), legate.read('draft')]).toEqual(['mine\ntwo\nthree\nfour\n', 'private\nmore\n']);
  expect(legate.repairPrompts()).toEqual([]);
});

test('land goes to the branch that the task began on, and merge says where it went and what was checked', async () => {
  const legate = await useProject();
  const { git } = legate;
  const [exact, merged, landed] = [
    await legate.finish('touch a'),
    await legate.finish('touch b'),
    await legate.finish('touch c'),
  ];
  expect((await legate.act(exact, 'merge')).notice).toMatch(/^Merged 1 file \(a\) into main in \S+ as \w{10}\.$/);
  git('switch', '-qc', 'release');
  const { notice } = await legate.act(merged, 'merge');
  expect(notice).toMatch(/into release in .*Warning: the work began on main.*not the tree that was checked/);

  expect((await legate.land(landed)).status).toBe('completed');
  expect([git('diff', '--name-status', '--no-renames', 'release', 'main'), git('status', '--porcelain')]).toEqual([
    'D\tb\nA\tc',
    '',
  ]);

  expect(await legate.refusal('task_control', { task_id: landed, action: 'undo' })).toContain('landed on main, which');
  git('switch', '-q', 'main');
  expect((await legate.act(landed, 'undo')).notice).toContain('Undid 1 file (c). Commits stay');
});

test('work that passed its check only thanks to a file that git ignores does not land', async () => {
  const legate = await useProject();
  legate.scratch.commit({ '.gitignore': 'build\n' });
  const old = legate.git('rev-parse', 'main');
  const more = { verify: 'test -f a && test -f build/part', land: 'merge', max_rounds: 1 };
  const task = await legate.runTask(taskThatRuns('mkdir build && touch a build/part', more));
  expect(task.error).toContain('On the combined work, the check');
  expect([legate.git('rev-parse', 'main'), existsSync(join(task.worktree.path, 'build/part'))]).toEqual([old, true]);
});

test('a file does not land in place of a submodule that is checked out', async () => {
  const legate = await useProject();
  const { git } = legate;
  git('init', '-q', 'inner');
  git('-C', 'inner', '-c', 'user.name=A', '-c', 'user.email=a@localhost', 'commit', '-qm', 'One', '--allow-empty');
  legate.scratch.commit({});
  const id = await legate.finish('touch a');
  const { path } = (await legate.wait(id)).worktree;
  rmSync(join(path, 'inner'), { recursive: true });
  writeFiles(path, { inner: 'now a file\n' });
  git('-C', path, 'add', '-A');
  legate.write({ 'inner/draft': 'mine\n' });
  expect((await legate.land(id)).error).toContain('in the way: "inner"');
  expect(legate.read('inner/draft')).toBe('mine\n');
});

test("a child's landing does not queue behind one that waits for that child's task", async () => {
  const busy = pause();
  const legate = await useProject(busy.step);
  const first = await legate.finish('touch a');
  const writer = await legate.call('task', { prompt: 'Think.', permission_mode: 'auto' });
  await busy.reached;
  await legate.act(first, 'land');
  const { session_id } = await legate.call('task_status', { task_id: writer.task_id });
  const own = await legate.childOf(session_id).call('task', { ...taskThatRuns('touch b', { land: 'merge' }), ...SYNC });
  expect([own.status, legate.exists('a'), legate.exists('b')]).toEqual(['completed', false, true]);
  busy.release();
  expect([(await legate.wait(first)).status, legate.exists('a')]).toEqual(['completed', true]);
});

test('a branch that moves or goes during a landing is noticed, and the repair is not lost', async () => {
  const busy = pause({ run: MEND });
  const legate = await useProject(busy.step);
  const { git } = legate;
  const id = await legate.finish(CALL);
  legate.scratch.commit({ lib: 'hello\n', 'uses/first': 'hello\n' });
  await legate.act(id, 'land');
  await busy.reached;
  for (const action of ['merge', 'discard', 'land'])
    expect(await legate.refusal('task_control', { task_id: id, action })).toContain('too early');
  git('branch', '-m', 'main', 'trunk');
  busy.release();
  expect(await legate.wait(id)).toMatchObject({
    status: 'failed',
    merged: false,
    error: expect.stringContaining('is gone'),
  });

  git('branch', '-m', 'trunk', 'main');
  legate.scratch.commit({ later: '' });
  expect((await legate.retry(id)).status).toBe('completed');
  expect([legate.read('uses/second'), legate.exists('later'), legate.repairPrompts().length]).toEqual([
    'hello\n',
    true,
    1,
  ]);
  expect(legate.redCommits()).toEqual([]);
});

test('a landing that waits for a person lets the next one pass, then catches up; a cancel keeps the work', async () => {
  const ask = { say: 'QUESTION: Which name?' };
  const legate = await useProject(ask, ask, MEND);
  const [asking, next] = [await legate.finish(CALL), await legate.finish('touch other')];
  legate.scratch.commit({ lib: 'hello\n', 'uses/first': 'hello\n' });
  expect(await legate.land(asking)).toMatchObject({ status: 'blocked', question: 'Which name?' });
  expect(await legate.act(asking, 'cancel')).toMatchObject({ status: 'cancelled', merged: false });
  expect([legate.children(), legate.worktrees()]).toEqual([[], 2]);

  expect((await legate.land(asking)).status).toBe('blocked');
  expect((await legate.land(next)).status).toBe('completed');
  await legate.act(asking, 'answer', { message: 'hello' });
  expect(await legate.wait(asking)).toMatchObject({
    status: 'completed',
    report: expect.stringContaining('main moved during the landing'),
  });
  expect([legate.exists('other'), legate.redCommits()]).toEqual([true, []]);
});

test('a repair can neither weaken the check nor leave conflict markers', async () => {
  const legate = await useProject('echo true > check.sh', { say: 'Kept.' }, { say: 'Resolved.' }, keepBoth('notes'));
  const cheating = await legate.finish(CALL, { reviewer: 'reject' });
  const lazy = await legate.finish('echo right >> notes');
  legate.scratch.commit({ lib: 'hello\n', 'uses/first': 'hello\n', notes: `${PROJECT.notes}left\n` });
  expect((await legate.land(cheating)).error).toContain('passed only by changing the check');

  expect((await legate.land(lazy)).status).toBe('completed');
  expect([legate.read('notes'), legate.read('check.sh')]).toEqual([
    `${PROJECT.notes}left\nright\n`,
    PROJECT['check.sh'],
  ]);
});

test('reviewed work lands once it is accepted, and a task that depends on it starts from the result', async () => {
  const legate = await useProject();
  const { task_id } = await legate.runTask(taskThatRuns('touch a', { land: 'merge', review: true }));
  const after = await legate.call('task', taskThatRuns('cp a b', { land: 'merge', depends_on: [task_id] }));
  await legate.act(task_id, 'accept');
  expect((await legate.wait(after.task_id)).status).toBe('completed');
  expect(legate.git('ls-files', '?')).toBe('a\nb');
});

test('what cannot land is refused with the reason, before any work where that is known', async () => {
  const legate = await useProject();
  const refused = (more) => legate.refusal('task', taskThatRuns('true', { land: 'merge', ...more }));
  expect(await refused({ verify: undefined })).toContain('Give verify');
  expect(await refused({ worktree: false })).toContain('Leave out worktree: false');
  expect(await refused({ agent_type: 'explore' })).toContain('nothing to land');
  expect(await refused({ cwd: legate.scratch.home })).toContain('needs a git repository');
  const steps = [{ prompt: 'A', land: 'merge' }];
  expect(await legate.refusal('task_flow', { route: 'chain', steps })).toContain('Give land to the flow');

  const why = async (more) =>
    legate.refusal('task_control', { task_id: await legate.finish('touch a', more), action: 'land' });
  expect(await why({ verify: undefined })).toContain('has no check');
  expect(await why({ verify: 'false', max_rounds: 1 })).toContain('only completed work lands');
  legate.git('switch', '-q', '--detach');
  expect(await why({})).toContain('did not begin on a branch');

  const { session_id } = await legate.call('cli_delegate', { prompt: 'Idle.', permission_mode: 'auto', ...WAIT });
  expect(await legate.childOf(session_id).refusal('task', { prompt: 'Push.', land: 'pr' })).toContain(
    'A child cannot push',
  );
});
