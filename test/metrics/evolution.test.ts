import { expect, test } from 'vitest';
import { priced, useHistory } from './history.ts';

test('a batch is logged when its last task ends, and again after a retry', () => {
  const { store, add, run } = useHistory();
  const batchId = 't_00000000001';
  const ids = [0.1, 0.2, 0.6].map((cost) => add({ batchId, usage: priced(cost) }));
  const skipped = add({ batchId, dependsOn: [ids[2]] });
  run(ids[0], 10);
  run(ids[1], 20, 'failed', { error: { kind: 'timed_out', message: 'It ran past 20 s.' } });
  expect(store.evolution.newest(10)).toEqual([]);

  run(ids[2], 60, 'failed', { error: { kind: 'timed_out', message: 'It ran past 60 s.' } });
  expect(store.evolution.newest(10)).toMatchObject([
    {
      ...{ roundNumber: 1, kind: 'batch', taskIds: [...ids, skipped] },
      analysis: {
        ...{ successRate: 0.25, avgCostUsd: 0.3, avgDurationMs: 30_000 },
        patternsDetected: ['2 tasks failed alike (task 2, task 3): It ran past 20 s.'],
      },
    },
  ]);
  run(ids[1], 30);
  expect(store.evolution.newest(1)).toMatchObject([
    { roundNumber: 2, analysis: { successRate: 0.5, avgDurationMs: 40_000, patternsDetected: [] } },
  ]);
});

test('a flow is logged once, with its innermost steps, and a cost that is partly unknown is unknown', () => {
  const { store, add, run } = useHistory();
  const flow = add({ spec: { kind: 'flow' } });
  const inner = add({ spec: { kind: 'flow' }, flowId: flow });
  const steps = [
    run(add({ flowId: inner, usage: priced(1) }), 4),
    run(add({ flowId: flow, usage: { ...priced(0), hasUnpriced: true } }), 8),
  ];
  run(inner, 0);
  run(flow, 0);
  expect(store.evolution.newest(10)).toMatchObject([
    {
      kind: 'flow',
      groupId: flow,
      taskIds: steps,
      analysis: { successRate: 1, avgCostUsd: null, avgDurationMs: 6000 },
    },
  ]);
  expect(store.evolution.newest(10, 'blog')).toEqual([]);
});
