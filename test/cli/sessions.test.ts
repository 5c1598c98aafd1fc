import { expect, test } from 'vitest';
import { useLegate } from '../support/legate.ts';
import { pause } from '../support/plays.ts';

test('delegate, respond and stop drive a session, and each reply names the next command', async () => {
  const { cli, exists } = await useLegate({
    script: [{ run: 'touch made' }, { question: 'Which colour?', options: ['Red', 'Blue'] }, { say: 'Painted.' }],
  });
  const held = await cli(['delegate', 'Paint.', '--timeout', '60', '--json']);
  const { session_id: id, pending_approvals, next } = JSON.parse(held.stdout);
  const [{ approval_id }] = pending_approvals;
  expect([held.exitCode, exists('made')]).toEqual([3, false]);
  expect(next).toContain(`legate approve ${approval_id}`);

  await cli(['approve', approval_id]);
  expect(await cli(['wait', id])).toMatchObject({ exitCode: 3, stdout: expect.stringContaining(`respond ${id}`) });
  expect(await cli(['respond', id, 'Blue.'])).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(/Painted\..*legate stop/s),
  });
  expect(await cli(['stop', id])).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('closed') });
  expect((await cli(['sessions'])).stdout).toMatch(new RegExp(`${id} +closed.*Paint`));
  expect((await cli(['respond', id, 'More.'])).exitCode).toBe(2);
  expect((await cli(['stop', 't_3kq'])).stderr).toContain('legate cancel t_3kq');
  // A shell variable that is not set must not start work in the wrong folder.
  expect((await cli(['delegate', 'Paint.', '--cwd', ''])).exitCode).toBe(2);
});

test('a wait that is cut short exits 3, and stop --interrupt keeps the session', async () => {
  const busy = pause();
  const { cli } = await useLegate({ script: busy.step });
  const { stdout, exitCode } = await cli(['delegate', 'Work.', '--wait-seconds', '0', '--json']);
  expect(exitCode).toBe(3);
  await busy.reached;
  const stopped = await cli(['stop', JSON.parse(stdout).session_id, '--interrupt', '--json']);
  expect([stopped.exitCode, JSON.parse(stopped.stdout)]).toMatchObject([0, { status: 'idle', interrupted: true }]);
});
