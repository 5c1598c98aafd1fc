import { expect, onTestFinished, test, vi } from 'vitest';
import { MachineLookout } from '../../src/cluster/caller/machine-lookout.ts';
import { LIMITS } from '../../src/core/limits.ts';

test('views do not wait for a database that has gone silent, and are fresh again once it answers', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const queries = [];
  const list = () => new Promise<never[]>((resolve, reject) => queries.push({ resolve, reject }));
  const lookout = new MachineLookout(list, String);
  const settled = () => new Promise(setImmediate);

  const first = lookout.look();
  queries[0].resolve(['one']);
  expect(await first).toEqual({ machines: ['one'] });
  await settled();

  void lookout.look();
  vi.advanceTimersByTime(1000);
  expect(await lookout.look()).toEqual({ machines: ['one'] });
  vi.advanceTimersByTime(LIMITS.clusterLookSeconds * 1000);
  const silent = { machines: ['one'], error: 'Error: it does not answer' };
  expect(await lookout.look()).toEqual(silent);
  queries[1].reject(new Error('timed out'));
  await settled();
  expect(await Promise.race([lookout.look(), settled()])).toEqual(silent);

  queries[2].resolve(['two']);
  await settled();
  const again = lookout.look();
  queries[3].resolve(['three']);
  expect(await again).toEqual({ machines: ['three'] });
});
