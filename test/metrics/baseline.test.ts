import { expect, test } from 'vitest';
import { Baselines } from '../../src/metrics/baseline.ts';
import { withTiming } from '../../src/operations/views/timing.ts';
import { summaryOf } from '../../src/tasks/summary.ts';
import { useHistory } from './history.ts';

// The expected figures are NumPy's: mean, median, percentile(95) and std(ddof=1) of these seconds.
// The mean plus 2, 3 and 4 deviations is 93.2268, 108.8402 and 124.4535.
const SECONDS = [58, 42, 95, 47, 70, 51, 55, 77, 61, 64];
const SHOP = { project: 'shop', kind: 'agent' };

test("a baseline is made of the project's completed tasks of one kind", () => {
  const { store, add, run } = useHistory();
  for (const seconds of SECONDS) run(add(), seconds);
  run(add(), 5000, 'failed');
  run(add({ project: 'blog' }), 5000);
  run(add({ spec: { kind: 'command' } }), 5000);
  expect(new Baselines(store).describe(SHOP)).toEqual({
    ...SHOP,
    ...{ samples: 10, average_ms: 62_000, median_ms: 59_500, p95_ms: 86_900, deviation_ms: 15_613 },
  });
});

test('a task is slow, very slow or extreme beyond 2, 3 or 4 deviations, once there are ten samples', () => {
  const { store, add, run } = useHistory();
  const paceAt = (ms) => new Baselines(store).paceOf(SHOP, 't_other', ms);
  for (const seconds of SECONDS) {
    expect(paceAt(1e9)).toBeUndefined();
    run(add(), seconds);
  }
  expect([93_226, 93_227, 108_840, 108_841, 124_453, 124_454].map(paceAt)).toEqual([
    ...[undefined, 'slow', 'slow'],
    ...['very_slow', 'very_slow', 'extreme'],
  ]);
  // Counted among its own samples, it would lie under 3 deviations out.
  expect(withTiming(summaryOf(store.tasks.get(run(add(), 125)), { store }), store).pace).toBe('extreme');
});

test('progress is rounds, or time against the median, and absent where neither is known', () => {
  const { store, lifecycle, add, run, pass } = useHistory();
  const [plain, checked] = [add(), add({ verify: 'npm test' })];
  const progressOf = (id) => withTiming(summaryOf(store.tasks.get(id), { store }), store).progress;
  lifecycle.move(checked, 'running');
  expect(progressOf(checked)).toEqual({ basis: 'rounds', done: 0, total: 5 });
  lifecycle.move(plain, 'running');
  expect(progressOf(plain)).toBeUndefined();

  for (const seconds of SECONDS) run(add(), seconds);
  pass(5);
  expect(progressOf(plain)).toEqual({ basis: 'median_ms', done: 625_000, total: 59_500 });
  store.tasks.update(checked, { rounds: 2 });
  expect(progressOf(checked)).toEqual({ basis: 'rounds', done: 2, total: 5 });
});
