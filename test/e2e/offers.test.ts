import { expect, test } from 'vitest';
import { useLegate } from '../support/in-process.ts';

test('with no check, an offer of what the goal asks for is not the end of the task', async () => {
  const legate = await useLegate({
    script: [
      { say: 'Added the flag. Want me to update the README too?' },
      { write: 'README.md', content: '--json\n' },
      { say: 'Updated the README. Want me to tidy the imports too?' },
    ],
  });
  const task = await legate.runTask({ prompt: 'Add a --json flag and document it in the README.' });
  expect(task).toMatchObject({ status: 'completed', report: expect.stringContaining('tidy the imports') });
  expect(legate.rig.requests).toHaveLength(3);
});
