import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CALL, CHECK, keepBoth, MEND, PROJECT, RENAME, SYNC, useProject } from './project.ts';

async function useFlows(...repairs: Parameters<typeof useProject>) {
  const legate = await useProject(...repairs);
  const parallel = (steps: (string | object)[], more = {}) =>
    legate.call('task_flow', {
      ...{ route: 'parallel', verify: CHECK, ...SYNC, ...more },
      steps: steps.map((step) => (typeof step === 'string' ? { prompt: `Run: ${step}` } : step)),
    });
  return { ...legate, parallel };
}

test('steps that break each other are verified only once a child has repaired the whole', async () => {
  const legate = await useFlows({ say: 'I cannot.' }, MEND);
  const failed = await legate.parallel([RENAME, CALL], { max_rounds: 1 });
  expect(failed).toMatchObject({ status: 'failed', verified: false, steps: [{ verified: true }, { verified: true }] });
  expect(failed.report).toMatch(/do not work together.*uses\/second: no such function/s);
  expect(legate.worktrees()).toBe(2);

  const flow = await legate.retry(failed.task_id);
  expect(flow).toMatchObject({ status: 'completed', verified: true, rounds: 4, merged: false, steps: { length: 2 } });
  expect(flow.usage.cost_usd).toBeCloseTo(legate.rig.requests.length * 0.01);
  for (const goal of [RENAME, CALL]) expect(legate.repairPrompts()[1]).toContain(goal);
  expect(readFileSync(join(flow.worktree.path, 'uses/second'), 'utf8')).toBe('hello\n');

  const { notice, merged } = await legate.act(flow.task_id, 'merge');
  expect([notice.includes('not the tree'), merged, legate.redCommits(), legate.worktrees()]).toEqual([
    false,
    true,
    [],
    0,
  ]);
  await legate.act(flow.task_id, 'undo');
  expect([legate.read('lib'), legate.exists('uses/second')]).toEqual(['greet\n', false]);
});

test("a flow's conflict goes to a child, and the flow lands with nothing that its check made", async () => {
  const legate = await useFlows(keepBoth('notes'));
  const more = { land: 'merge', verify: `${CHECK} && date > check.log` };
  const flow = await legate.parallel(['echo left >> notes', 'echo right >> notes', 'touch third'], more);
  expect(flow).toMatchObject({ status: 'completed', verified: true, merged: true });
  expect(legate.read('notes')).toBe(`${PROJECT.notes}left\nright\n`);
  expect(legate.git('diff', '--name-only', 'main@{1}', 'main')).toBe('notes\nthird');
  expect([legate.git('status', '--porcelain'), legate.worktrees()]).toEqual(['', 0]);
});

test('steps can still be merged or landed one by one, and a flow does not bring back a discarded one', async () => {
  const legate = await useFlows();
  const flow = await legate.parallel(['touch a', 'touch b']);
  expect(flow).toMatchObject({ verified: true, report: expect.stringContaining('Check of the whole: passed') });
  await legate.act(flow.steps[0].task_id, 'merge');
  expect([legate.exists('a'), legate.exists('b')]).toEqual([true, false]);
  expect((await legate.land(flow.steps[1].task_id)).status).toBe('completed');
  expect([(await legate.wait(flow.task_id)).merged, legate.worktrees()]).toEqual([true, 0]);

  const { task_id, steps } = await legate.parallel(['touch c', 'touch d']);
  await legate.act(steps[0].task_id, 'discard');
  for (const action of ['merge', 'land'])
    expect(await legate.refusal('task_control', { task_id, action })).toContain('its flow still holds it');
  await legate.act(task_id, 'discard');
  expect(legate.worktrees()).toBe(0);
});

test("steps that share a folder are held to each other's checks", async () => {
  const legate = await useFlows('touch a');
  const steps = [
    { prompt: 'Run: touch a', verify: 'test -f a' },
    { prompt: 'Run: mv a b', verify: 'test -f b' },
  ];
  expect(await legate.parallel(steps, { worktree: false })).toMatchObject({ verified: true, rounds: 3 });
  expect(['a', 'b'].map(legate.exists)).toEqual([true, true]);
});

test("a repair stays within the flow's budget", async () => {
  const legate = await useFlows(MEND);
  const flow = await legate.parallel([RENAME, CALL], { max_budget_usd: 0.05 });
  expect(flow).toMatchObject({ status: 'budget_exceeded', verified: false });
  expect([legate.children(), legate.worktrees()]).toEqual([[], 2]);
});
