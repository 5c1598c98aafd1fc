import { expect } from 'vitest';
import { test, useCluster } from '../cluster/fixture.ts';
import { children, landingCalls } from './project.ts';

test("work from another machine is checked, repaired and landed on the caller's", async () => {
  const { caller, addWorker } = await useCluster({ script: children('rm clash') });
  await addWorker('one', { script: children() });
  const { finish, land } = landingCalls(caller);
  const remote = { machine: 'any', project: 'shop', verify: 'test -f made -a ! -f clash' };
  const task_id = await finish('touch made', remote);
  caller.scratch.commit({ clash: '' });
  const landed = await land(task_id);
  expect(landed, landed.error).toMatchObject({ status: 'completed', verified: true, merged: true });

  expect(await caller.wait(await finish('touch more', { ...remote, land: 'merge' }))).toMatchObject({ merged: true });
  expect(['made', 'clash', 'more'].map(caller.exists)).toEqual([true, false, true]);
});
