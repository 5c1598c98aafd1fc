import { expect, test } from 'vitest';
import { useLegate } from '../support/legate.ts';

const FLOW = 'route: chain\nsteps:\n  - prompt: A\n  - route: parallel\n    steps:\n      - prompt: B\n';

test('validate, create and run take a flow file, and a step that the daemon refuses is named by its line', async () => {
  const { cli, call } = await useLegate({
    files: { 'flow.yaml': FLOW, 'bad.yaml': `${FLOW}      - prompt: C\n        cwd: gone\n` },
  });
  expect((await cli(['validate', 'flow.yaml'])).stdout).toBe('Valid: a flow with route chain.');
  expect(await cli(['run', 'bad.yaml'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringMatching(/bad\.yaml, line 7: steps\[1\]: steps\[1\]: cwd/),
  });
  expect((await call('task_status')).tasks).toEqual([]);

  const held = JSON.parse((await cli(['create', 'flow.yaml', '--json'])).stdout);
  expect(held).toMatchObject({ kind: 'flow', status: 'pending' });
  const { exitCode, stdout } = await cli(['run', 'flow.yaml', '--json']);
  const ran = JSON.parse(stdout);
  expect([exitCode, ran.steps.map(({ status }) => status)]).toEqual([0, ['completed', 'completed']]);

  await call('task_control', { task_id: held.task_id, action: 'start' });
  expect((await cli(['wait', held.task_id])).exitCode).toBe(0);
});

test('--dry-run prints a plan that is a flow file, and stores nothing', async () => {
  const { cli, call, write } = await useLegate();
  const { stdout } = await cli(['run', 'Tidy up.', '--route', 'auto', '--dry-run', '--max-rounds', '2']);
  expect(stdout).toContain('max_rounds: 2');
  write({ 'plan.yaml': stdout });
  expect((await cli(['validate', 'plan.yaml'])).stdout).toBe('Valid: a flow with route single.');
  expect((await call('task_status')).tasks).toEqual([]);
});

test('a host can send strings, and wait follows the output of a command or the first of two to end', async () => {
  const { cli, call } = await useLegate();
  const slow = await call('task_command', { command: 'echo $A; sleep 60', env: '{"A": "ready"}', cwd: '' });
  const quick = await call('task_command', { command: 'true', wait_seconds: '0', notify: 'false' });
  expect(await cli(['wait', slow.task_id, '--wait-for', 'rea.y'])).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining('ready'),
  });
  const first = await cli(['wait', slow.task_id, quick.task_id, '--any', '--json']);
  expect([first.exitCode, JSON.parse(first.stdout).task_id]).toEqual([0, quick.task_id]);
  await call('task_control', { task_id: slow.task_id, action: 'cancel' });
});
