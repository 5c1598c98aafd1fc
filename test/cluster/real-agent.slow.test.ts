import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { eventually } from '../support/legate.ts';
import { PASSWORD } from '../support/postgres.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { test, useCluster } from './fixture.ts';

test('a pinned task on real Claude Code, with a scripted model, is approved from the caller and merged there', async () => {
  const key = 'dummy-key-of-the-caller';
  const { caller, database, addWorker, machines, run, approve, log } = await useCluster({ env: { SHOP_TOKEN: key } });
  const script = [
    { run: 'touch rejected.txt' },
    { run: 'cat unpushed.txt > made.txt; env > seen.txt' },
    { say: 'Made it.' },
  ];
  const [one, two] = await Promise.all([
    addWorker('one'),
    addWorker('two', { agent: startClaude, script, env: { DEPLOY_TOKEN: key } }),
  ]);
  expect(await machines()).toMatchObject([
    { name: 'one', state: 'online', agents: ['standin'], projects: ['shop'], slots: 2, free_slots: 2 },
    { name: 'two', agents: ['claude'] },
  ]);
  caller.scratch.commit({ 'unpushed.txt': 'only the caller has this\n' });

  let view = await run({
    prompt: `Make the file. The token is ${key}.`,
    machine: 'two',
    agent: 'claude',
    permission_mode: 'safe',
    reviewer: 'parent',
    verify: 'test -s made.txt',
  });
  const { task_id } = view;
  expect(view).toMatchObject({ status: 'blocked', machine: 'two', pending_approvals: [{ command: script[0].run }] });
  const [{ stored }] = await database.query('SELECT inputs AS stored FROM legate.workflow_input');
  expect(stored).toContain('Make the file.');
  expect(stored).not.toContain(key);
  expect((await caller.cli(['diff', task_id])).stderr).toContain('runs on another machine');

  view = await approve(view, 'reject', 'No stray files.');
  expect(view.pending_approvals).toMatchObject([{ command: script[1].run }]);
  expect(two.rig.requests.at(-1).fresh).toContain('No stray files.');
  await approve(view);
  view = await caller.wait(task_id);
  expect(view).toMatchObject({ status: 'completed', verified: true, rounds: 1 });
  expect(view.report).toMatch(/Files changed: A made.txt, A seen.txt\.[\s\S]*Made it\./);
  expect(view.usage).toEqual((await two.tasks())[0].usage);
  expect(view.usage.cost_usd).toBeGreaterThan(0);
  expect(await log(task_id)).toMatch(
    /Machine +two[\s\S]*Machine two took it[\s\S]*rejected by parent[\s\S]*check passed/,
  );
  expect(await one.tasks()).toEqual([]);
  expect(caller.exists('made.txt')).toBe(false);

  await caller.call('task_control', { task_id, action: 'merge' });
  expect(caller.read('made.txt')).toBe('only the caller has this\n');
  expect(caller.exists('rejected.txt')).toBe(false);
  expect(caller.scratch.git('status', '--porcelain')).toBe('');
  expect(caller.read('seen.txt')).not.toMatch(new RegExp(`SHOP_TOKEN|LEGATE_CLUSTER_URL|${PASSWORD}`));
  expect(execFileSync('sh', ['-c', `grep -rlF ${PASSWORD} . || true`], { cwd: caller.home, encoding: 'utf8' })).toBe(
    '',
  );

  await eventually(async () => (await database.query('SELECT 1 FROM legate.workflow_status')).length === 0);
  await eventually(() => two.scratch.git('branch', '--list', 'legate/*') === '');
  expect(two.exists('made.txt')).toBe(false);
  expect((await two.cli(['diff', (await two.tasks())[0].task_id])).stdout).toContain('+only the caller has this');
});
