import { afterEach, expect, test, vi } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { StallWatch } from '../../src/tasks/agent/stall-watch.ts';

afterEach(() => vi.useRealTimers());

test('a child that waits for its model server is not nudged, and a wait without end is an outage', () => {
  vi.useFakeTimers();
  const [interrupt, stop] = [vi.fn(), vi.fn()];
  const services = {
    config: { orDefault: () => ({ limits: { stall_seconds: 10 } }) },
    store: {
      approvals: { open: () => [] },
      sessions: { get: () => ({ state: { status: 'running', retrying: 'Retry 1 is in 100 s.' } }) },
    },
    sessions: { interrupt },
    scheduler: { stop },
  };
  new StallWatch({ id: 't_1', task: { status: 'running' } }, services).start('s_1');
  vi.advanceTimersByTime((LIMITS.retrySilenceSeconds - 1) * 1000);
  expect(stop).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1000);
  expect(stop.mock.calls).toMatchObject([['t_1', { failure: { kind: 'model_unavailable' } }]]);
  expect(interrupt).not.toHaveBeenCalled();
});
