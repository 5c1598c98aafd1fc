import { expect, test } from 'vitest';
import { useLegate } from '../support/in-process.ts';
import { byGoal, pause } from '../support/plays.ts';

const reading = { agent_type: 'explore' };
const picks = (agent: string, model: string | null = null) => ({ answer: { agent, model, reason: 'It does well.' } });
const second = (legate, more = '', command = legate.rig.command) =>
  `[agents.second]\nprotocol = "claude"\ncommand = ${JSON.stringify(command)}\n${more}`;
const detail = (legate, { task_id }) => legate.call('task_detail', { task_id });

test("the router is shown the user's own record, and its pick does the task", async () => {
  const legate = await useLegate({ oneShots: [picks('second', 'small'), picks('nobody'), { status: 400 }] });
  const alone = await legate.runTask({ agent: 'auto', verify: 'false', max_rounds: 1 });
  expect([alone.status, legate.rig.oneShotRequests.length]).toEqual(['failed', 0]);
  legate.configure(second(legate, 'models = ["small"]'));
  await legate.runTask({ agent: 'second', model: 'small', verify: 'true' });

  const task = await legate.runTask({ agent: 'auto' });
  expect(task.report).toContain('Routed to second:small. It does well.');
  expect(await detail(legate, task)).toMatchObject({
    status: 'completed',
    agent: 'second',
    model: 'small',
    attempts: 1,
  });
  expect(legate.rig.requests.at(-1).model).toBe('small');
  const shown = legate.rig.oneShotRequests[0].fresh;
  const tally = { tasks: 1, with_check: 1, average_cost_usd: 0.01, average_seconds: expect.any(Number) };
  expect(JSON.parse(shown.slice(shown.indexOf('{'), shown.lastIndexOf('}') + 1)).agents).toMatchObject([
    { name: 'standin', record: [{ ...tally, model: 'standin default', verified: 0 }] },
    { name: 'second', models: ['small'], record: [{ ...tally, model: 'small', verified: 1 }] },
  ]);

  for (const why of ['named none', 'The router failed']) {
    const fallen = await legate.runTask({ agent: 'auto' });
    expect(fallen).toMatchObject({ status: 'completed', report: expect.stringMatching(`Routed to standin.*${why}`) });
  }
  expect(await legate.refusal('task', { prompt: 'Go.', agent: 'auto', model: 'small' })).toContain('picks the model');
  expect(await legate.refusal('task', { prompt: 'Go.', agent: 'auto', effort: 'wild' })).toMatch(
    /finds no agent.*effort/,
  );
});

test('a pick that is logged out hands over, and a paused agent is not on offer', async () => {
  const script = byGoal({ Limited: [{ status: 429, retryAfter: 3600 }] });
  const legate = await useLegate({ script, oneShots: [picks('second')] });
  legate.configure(second(legate, '', ['env', 'STAND_IN_LOGGED_OUT=1', ...legate.rig.command]));
  const task = await legate.runTask({ agent: 'auto' });
  expect(task).toMatchObject({
    status: 'completed',
    report: expect.stringMatching(/not logged in.*standin took over/s),
  });

  legate.configure(second(legate));
  expect((await legate.runTask({ prompt: 'Limited.' })).paused).toBeDefined();
  expect((await legate.runTask({ agent: 'auto' })).report).toContain('Routed to second. There was no other');
});

test('max_running holds back only that agent, whatever its model and however it was chosen', async () => {
  const busy = pause();
  const legate = await useLegate({ script: byGoal({ Busy: [busy.step] }), oneShots: [picks('second')] });
  legate.configure(second(legate, 'max_running = 1'));
  await legate.call('task', { prompt: 'Busy.', agent: 'second', ...reading });
  await busy.reached;
  const named = await legate.call('task', { prompt: 'Named.', agent: 'second', model: 'other', ...reading });
  const routed = await legate.call('task', { prompt: 'Routed.', agent: 'auto', ...reading });
  expect((await legate.runTask(reading)).status).toBe('completed');
  await expect
    .poll(() => detail(legate, routed), { timeout: 60_000 })
    .toMatchObject({ agent: 'second', status: 'queued' });
  expect((await detail(legate, named)).attempts).toBe(0);
  expect((await legate.call('pool')).capped_agents).toEqual([{ agent: 'second', running: 1, max: 1 }]);
  busy.release();
  for (const { task_id } of [named, routed]) expect((await legate.wait(task_id)).status).toBe('completed');
});
