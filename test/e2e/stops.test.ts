import { expect, test } from 'vitest';
import { useLegate } from '../support/in-process.ts';
import { BROKEN_SUM, byGoal, FIX_SUM, SUM_CHECK } from '../support/plays.ts';

const PROPOSAL = { say: 'The sign is wrong. Want me to fix it?' };

test('a green round with an offer ends the task, and the offer goes in the report', async () => {
  const offer = 'Want me to tidy the other file too? It is a small change.';
  const legate = await useLegate({ files: BROKEN_SUM, script: [...FIX_SUM, { say: offer }] });
  expect(await legate.runTask({ verify: SUM_CHECK })).toMatchObject({
    status: 'completed',
    verified: true,
    report: expect.stringContaining(`was not told to do it: "${offer}"`),
  });
  expect(legate.rig.requests).toHaveLength(3);
});

test('the check says whether a proposal is part of the goal, and its no costs no round', async () => {
  const beyond = { say: 'There is a typo in the README. Want me to fix it?' };
  const legate = await useLegate({ files: BROKEN_SUM, script: [PROPOSAL, ...FIX_SUM, beyond] });
  const task = await legate.runTask({ verify: SUM_CHECK, max_rounds: 1 });
  expect(task).toMatchObject({ status: 'completed', verified: true, rounds: 1 });
  expect(task.report).toContain('was not told to do it');
  expect(legate.rig.requests).toHaveLength(4);
  expect(legate.rig.requests[1].fresh).toMatch(/must be 5.*whatever you offered beyond it is not wanted/s);
});

test('where no check can tell, a proposal is not taken for a finish', async () => {
  const legate = await useLegate({
    script: byGoal({
      Green: [PROPOSAL, { say: 'Waiting for the results now.' }, { say: 'Fixed.' }],
      Unchecked: Array(3).fill(PROPOSAL),
      Explore: [PROPOSAL],
      Options: [{ say: 'Which store?\n\nA. Redis\nB. Postgres\nC. Files' }],
    }),
  });
  const green = await legate.runTask({ prompt: 'Green', verify: 'true' });
  expect(green).toMatchObject({ status: 'completed', rounds: 1, report: expect.not.stringContaining('offered') });
  expect(legate.rig.requests).toHaveLength(3);
  expect((await legate.runTask({ prompt: 'Explore', agent_type: 'explore' })).status).toBe('completed');
  expect(legate.rig.requests).toHaveLength(4);
  expect(await legate.runTask({ prompt: 'Options', agent_type: 'explore' })).toMatchObject({
    status: 'blocked',
    question: expect.stringContaining('C. Files'),
  });
  expect(await legate.runTask({ prompt: 'Unchecked' })).toMatchObject({
    status: 'blocked',
    question: expect.stringContaining('Want me to fix it?'),
  });
});
