import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LogReader } from '../../../src/cli/log-reader.ts';
import { LIMITS } from '../../../src/core/limits.ts';
import { OutputRecorder } from '../../../src/tasks/command/recorder.ts';
import { makeScratch } from '../../support/scratch.ts';

test('a log over its cap keeps its start and its end, counts the rest, and is followed without a gap', async () => {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  const log = join(scratch.root, 'log');
  const recorder = new OutputRecorder({ log, secrets: [], env: {} });
  const [follower, laggard] = [new LogReader(), new LogReader()];
  const read = async (reader: LogReader) => {
    let text = '';
    for await (const chunk of reader.read([log])) text += chunk;
    return text;
  };
  const MB = 2 ** 20;
  const blocks = Array.from(
    { length: (2 * LIMITS.logBytes) / MB },
    (_, index) => `${`${index} `.padEnd(MB - 1, '.')}\n`,
  );
  for (const [index, block] of blocks.entries()) {
    recorder.add(Buffer.from(block));
    expect(statSync(log).size).toBeLessThanOrEqual(LIMITS.logBytes);
    expect((await read(follower)) === block, `block ${index}`).toBe(true);
    if (index === 10) await read(laggard);
  }
  expect(recorder.close()).toBeUndefined();

  const [start, cut, end] = readFileSync(log, 'utf8').split(/\n\[… (\d+) bytes cut …\]\n/);
  const whole = blocks.join('');
  expect([start.length, start.length + Number(cut) + end.length]).toEqual([LIMITS.logEndBytes, whole.length]);
  expect([whole.startsWith(start), whole.endsWith(end), end.length >= LIMITS.logEndBytes]).toEqual([true, true, true]);
  expect((await read(laggard)) === `\n[… ${cut} bytes cut …]\n${end}`).toBe(true);
});
