import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { secretsIn } from '../../../src/core/secrets/recognise.ts';
import { OutputRecorder } from '../../../src/tasks/command/recorder.ts';
import { makeScratch } from '../../support/scratch.ts';

const KEYS = { API_KEY: 'abababc-0123456789', DB_PASSWORD: 'pässwörd-geheim' };

test('however the output is cut into chunks, keys stay out of the log and all other bytes go in', () => {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  const log = join(scratch.root, 'log');
  const plain = [Buffer.from('ab'), Buffer.from('é\r\n'), Buffer.from([0, 255]), Buffer.from('pässw ')];
  const piece = fc.constantFrom(
    ...plain.map((bytes) => [bytes, bytes]),
    ...[
      [' postgres ', ' postgres '],
      [' PGPASSWORD=postgresql ', ' PGPASSWORD=postgresql '],
      [' PGPASSWORD=postgres ', ' PGPASSWORD=[secret:PGPASSWORD] '],
      [' postgres://postgres:postgres@db ', ' postgres://postgres:[secret:PGPASSWORD]@db '],
    ].map((texts) => texts.map((text) => Buffer.from(text))),
    ...Object.entries(KEYS).map(([name, key]) => [Buffer.from(key), Buffer.from(`[secret:${name}]`)]),
  );
  const property = fc.property(fc.array(piece), fc.integer({ min: 1, max: 30 }), (pieces, size) => {
    rmSync(log, { force: true });
    const recorder = new OutputRecorder({
      log,
      secrets: secretsIn({ API_KEY: KEYS.API_KEY, PGPASSWORD: 'postgres' }),
      env: { DB_PASSWORD: KEYS.DB_PASSWORD },
    });
    const output = Buffer.concat([...pieces.map(([printed]) => printed), Buffer.from('aba')]);
    for (let start = 0; start < output.length; start += size) recorder.add(output.subarray(start, start + size));
    expect(recorder.close()).toBeUndefined();
    expect(readFileSync(log)).toEqual(Buffer.concat([...pieces.map(([, logged]) => logged), Buffer.from('aba\n')]));
  });
  fc.assert(property, { seed: 6, numRuns: 200 });
});

test('a log that cannot be written is reported', () => {
  const recorder = new OutputRecorder({ log: '/no/such/folder/log', secrets: [], env: {} });
  recorder.add(Buffer.from('text\n'));
  expect(recorder.close()).toBe('ENOENT');
});
