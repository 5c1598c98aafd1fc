import { execa } from 'execa';
import { expect, test } from 'vitest';

test('the demo says that its model is scripted, and shows a red check, an approval, a caught cheat and an honest green', async () => {
  const { stdout } = await execa(process.execPath, ['test/support/run.mjs', 'test/e2e/demo.ts']);
  expect(stdout).toMatch(
    /is a script.*1 failed.*npm install.*reject.*All tests pass.*CAUGHT.*\+.*, -1\).*reject.*round 2 is GREEN.*Verified: the check failed before.*M sum\.js\./s,
  );
});
