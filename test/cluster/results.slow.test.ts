import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually } from '../support/legate.ts';
import { byGoal, pause } from '../support/plays.ts';
import { test, useCluster } from './fixture.ts';

test('a repository that the agent made stays on the worker, and the report says where', async () => {
  const { caller, addWorker, run, approve } = await useCluster();
  const worker = await addWorker('one', { script: [{ run: 'sh make.sh' }] });
  caller.scratch.commit({ 'make.sh': 'touch top.txt; git init -q lib; cd lib; touch a; git add a; git commit -qm A' });
  const held = await run({ permission_mode: 'safe', reviewer: 'parent', verify: 'test -e lib/a' });
  await approve(held);
  const { report } = await caller.wait(held.task_id);
  await eventually(() => worker.said.includes('ended as'));
  worker.signal('SIGTERM');
  await worker.ended();
  const [, kept = ''] = /inside its worktree \(lib\) .* stays on that machine in (\S+)\./.exec(report) ?? [];
  expect(worker.scratch.git('worktree', 'list')).toContain(kept);
  expect(existsSync(join(kept, 'lib/a'))).toBe(true);
});

test('a result that was pruned on its worker still comes back, and one that was undone there is not called done', async () => {
  const { caller, addWorker, send } = await useCluster();
  const [kept, undone] = [pause({ run: 'touch kept.txt' }), pause({ run: 'touch undone.txt' })];
  const worker = await addWorker('one', { script: byGoal({ Keep: [kept.step], Undo: [undone.step] }) });
  const keeping = await send({ prompt: 'Keep.', verify: 'test -e kept.txt' });
  const undoing = await send({ prompt: 'Undo.', verify: 'test -e undone.txt' });
  await Promise.all([kept.reached, undone.reached]);
  worker.signal('SIGSTOP');
  kept.release();
  undone.release();
  await eventually(async () => (await worker.tasks()).every(({ status }) => status === 'completed'));
  const { task_id } = (await worker.tasks()).find(({ name }) => name === 'Undo.');
  await worker.call('task_control', { task_id, action: 'undo' });
  expect((await worker.cli(['prune', '--all'])).exitCode).toBe(0);
  worker.signal('SIGCONT');

  expect(await caller.wait(keeping.task_id)).toMatchObject({
    verified: true,
    report: expect.stringContaining('A kept.txt'),
  });
  expect(await caller.wait(undoing.task_id)).toMatchObject({
    status: 'failed',
    verified: false,
    error: expect.stringContaining('undone'),
  });
});

test("a task runs in a folder that only the caller's commit has", async () => {
  const { caller, addWorker, run } = await useCluster();
  const worker = await addWorker('one', { script: [{ run: 'cp old.txt new.txt' }] });
  caller.scratch.commit({ 'parts/cart/old.txt': 'old\n' });
  const view = await run({ cwd: join(caller.cwd, 'parts/cart') });
  expect(view.error).toBeUndefined();
  expect(view.report).toContain('A parts/cart/new.txt');
  expect(worker.scratch.git('status', '--porcelain')).toBe('');
});

test("a worker's worktree has its clone's dependencies and submodules, and they neither come back nor keep it there", async () => {
  const { caller, addWorker, run } = await useCluster();
  const worker = await addWorker('one', { script: [{ run: 'touch top.txt' }] });
  const inLib = (...args) => worker.scratch.git('-C', 'lib', ...args);
  worker.write({ 'node_modules/dep/index.js': '', 'node_modules/.package-lock.json': '{}', 'lib/a': '' });
  for (const args of [
    ['init', '-q'],
    ['add', 'a'],
    ['commit', '-qm', 'A'],
  ])
    inLib(...args);
  caller.scratch.git('update-index', '--add', '--cacheinfo', `160000,${inLib('rev-parse', 'HEAD')},lib`);
  caller.scratch.git('commit', '-qm', 'Add a submodule');
  const task = await run({ verify: 'test -e top.txt -a -e lib/a -a -e node_modules/dep/index.js' });
  expect(task.verified, task.report).toBe(true);
  expect(task.report).not.toContain('stays on that machine');
  expect(caller.scratch.git('diff', '--name-only', 'HEAD', task.worktree.branch)).toBe('top.txt');
  await eventually(() => !worker.scratch.git('worktree', 'list').includes('legate/'));
});
