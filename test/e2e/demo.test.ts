import { execa } from 'execa';
import { expect, test } from 'vitest';

test('the demo says that its model is scripted, and shows approvals, a rejection, a red round and a green one', async () => {
  const { stdout } = await execa(process.execPath, ['test/support/run.mjs', 'test/e2e/demo.ts']);
  expect(stdout).toMatch(
    /is a script.*allow_once.*reject.*round 1 is RED.*must be 5.*\+.*a \+ b.*round 2 is GREEN.*Verified/s,
  );
});
