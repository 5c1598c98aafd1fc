import { expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { NO_USAGE } from '../../src/core/usage.ts';
import { summarize } from '../../src/metrics/summary.ts';
import { metricsView } from '../../src/operations/contract/metrics.ts';
import { fitMetrics } from '../../src/operations/views/metrics.ts';
import { priced, useHistory } from './history.ts';

const DAY = 86_400;
const columns = (groups, ...keys) => groups.map((group) => ['name', ...keys].map((key) => group[key]));

test('tasks are counted by project, agent, model, tag and day, within the period', async () => {
  const { store, lifecycle, add, run, pass } = useHistory();
  run(add({ usage: priced(100) }), 5);
  pass(8 * DAY);
  const first = run(add({ model: 'opus', tags: ['ui', 'UI', 'db'], usage: priced(0.1, 1000, 50) }), 100);
  run(add({ model: 'opus', tags: ['ui'], usage: priced(0.2, 3000, 70) }), 20, 'timed_out');
  pass(DAY);
  const unpriced = { ...NO_USAGE, inputTokens: 500, outputTokens: 5, hasUnpriced: true };
  const longest = run(add({ agent: 'codex', project: 'blog', usage: unpriced }), 600);
  run(add({ spec: { kind: 'command' }, project: 'blog' }), 40);
  lifecycle.move(add(), 'cancelled');

  const view = metricsView.parse(await summarize({ days: 7 }, store));
  expect(view.total).toEqual({
    ...{ count: 5, completed: 3, failed: 1, cancelled: 1, success_rate: 0.6, total_ms: 760_000, average_ms: 190_000 },
    ...{ input_tokens: 4500, output_tokens: 125, cost_usd: null, known_cost_usd: 0.3, unpriced: 1 },
  });
  expect(columns(view.by_project, 'count', 'success_rate', 'average_ms', 'cost_usd')).toEqual([
    ['shop', 3, 1 / 3, 60_000, 0.3],
    ['blog', 2, 1, 320_000, null],
  ]);
  expect(columns(view.by_agent, 'count', 'known_cost_usd', 'unpriced')).toEqual([
    ['claude', 3, 0.3, 0],
    ['codex', 1, null, 1],
    ['(command)', 1, null, 0],
  ]);
  expect(columns(view.by_model, 'count')).toEqual([
    ['opus', 2],
    ['codex default', 1],
    ['claude default', 1],
  ]);
  expect(columns(view.by_tag, 'count', 'total_ms')).toEqual([
    ['ui', 2, 120_000],
    ['db', 1, 100_000],
  ]);
  expect(view.by_day.map(({ count }) => count)).toEqual([0, 0, 0, 0, 0, 0, 2, 3]);
  expect(view.by_day.at(-1).name).toBe('2026-03-19');
  expect(view.longest.slice(0, 2).map(({ task_id }) => task_id)).toEqual([longest, first]);
  const countOf = async (filter) => (await summarize({ days: 7, ...filter }, store)).total.count;
  expect(await Promise.all([{ tag: 'UI' }, { tag: 'u' }, { agent: 'codex' }, { model: 'opus' }].map(countOf))).toEqual([
    2, 0, 1, 2,
  ]);
  expect(
    await Promise.all(
      [
        { tag: 'db', model: 'opus' },
        { agent: 'codex', project: 'shop' },
      ].map(countOf),
    ),
  ).toEqual([1, 0]);
  expect((await summarize({ days: 30, project: 'shop' }, store)).total).toMatchObject({ count: 4, cost_usd: 100.3 });
  expect((await summarize({ days: 7, project: 'none' }, store)).total).toMatchObject({
    success_rate: null,
    cost_usd: null,
  });
});

test('a duration on the edge of a bucket goes in the longer one', async () => {
  const { store, add, run } = useHistory();
  for (const seconds of [59.999, 60, 300, 899, 900, 1800]) run(add(), seconds);
  for (const seconds of [299, 301, 302, 9000]) run(add(), seconds, 'failed');
  expect(columns((await summarize({ days: 1 }, store)).by_bucket, 'count', 'success_rate')).toEqual([
    ['under 1 min', 1, 1],
    ['1-5 min', 2, 0.5],
    ['5-15 min', 4, 0.5],
    ['15-30 min', 1, 1],
    ['30 min or more', 2, 0.5],
  ]);
});

test('a retried task counts once, with the time of its attempts and not the wait between them', async () => {
  const { store, add, run, pass } = useHistory();
  const id = run(add(), 30, 'failed');
  pass(3600);
  run(id, 15);
  expect((await summarize({ days: 1 }, store)).total).toMatchObject({ count: 1, completed: 1, total_ms: 45_000 });
});

test('neither a flow nor a task that starts others counts their cost twice', async () => {
  const { store, add, run } = useHistory();
  const orchestrator = add();
  store.events.append({ taskId: orchestrator, sessionId: 's_1' }, { type: 'session_state', status: 'running' });
  const flowId = add({ spec: { kind: 'flow' }, ownerId: 's_1' });
  run(add({ flowId, ownerId: 's_1', agent: 'codex', usage: priced(2, 200) }), 1);
  run(flowId, 1, 'completed', { usage: priced(2, 200) });
  run(orchestrator, 1, 'completed', { usage: priced(3, 300) });
  expect(columns((await summarize({ days: 1 }, store)).by_agent, 'cost_usd', 'input_tokens')).toEqual([
    ['codex', 2, 200],
    ['claude', 1, 100],
  ]);
});

test("a task records the machine's load, and what last finished in its project before it", () => {
  const { store, lifecycle, add, run, pass } = useHistory();
  const first = run(add(), 10);
  pass(5);
  run(add({ project: 'blog' }), 20);
  lifecycle.move(add(), 'cancelled');
  const { previous, dispatchLoad, endLoad } = store.tasks.get(run(add(), 1));
  expect(store.tasks.get(first).previous).toBeUndefined();
  expect(previous).toEqual({ taskId: first, gapMs: 25_000 });
  for (const { loadAverages, memory, disk } of [dispatchLoad, endLoad]) {
    expect(loadAverages).toHaveLength(3);
    for (const { usedBytes, totalBytes } of [memory, disk]) expect(0 < usedBytes && usedBytes < totalBytes).toBe(true);
  }
});

test("a model's reply stays small, and says what it left out", async () => {
  const { store, add, run } = useHistory();
  store.commit(() => {
    for (let n = 0; n < 300; n++) run(add({ project: `${n}${'项'.repeat(190)}`, model: `m${n}`, tags: [`t${n}`] }), 1);
  });
  const view = fitMetrics(await summarize({ days: 365 }, store));
  expect(Buffer.byteLength(JSON.stringify(view))).toBeLessThan(LIMITS.replyBytes);
  expect(view.total.count).toBe(300);
  expect(view.by_day.at(-1).count).toBe(300);
  expect(view.cut).toContain(`by_tag: only ${view.by_tag.length} of 300.`);
});

test('many tasks are each counted once, also those that ended together, and other work goes on meanwhile', async () => {
  const { store, add, run } = useHistory();
  const count = 3 * LIMITS.rowsAtOnce + 1;
  store.commit(() => {
    for (let index = 0; index < count; index++)
      run(add({ project: index % 2 ? 'odd' : 'even' }), index % 300 === 0 ? index : 0);
  });
  let hasEnded = false;
  setImmediate(() => (hasEnded = Boolean(run(add(), 5000))));
  const { total, longest } = await summarize({ days: 1 }, store);
  expect([hasEnded, total.count]).toEqual([true, count]);
  expect(longest.map(({ duration_ms }) => duration_ms)).toEqual([600_000, 300_000, 0, 0, 0]);
  expect((await summarize({ days: 1, project: 'odd' }, store)).total.count).toBe((count - 1) / 2);
});
