import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { FORMAT } from '../../src/store/migrations.ts';
import { withDatabase } from '../faults/support.ts';
import { useLegate, WAIT } from '../support/legate.ts';
import { fixtureOf, read } from './formats.ts';

const FORMATS = Array.from({ length: FORMAT }, (_, index) => index + 1);

test.each(FORMATS)('a database of format %i opens whole, and its queued tasks run', async (format) => {
  const fixture = fixtureOf(format);
  const legate = await useLegate({ config: 'limits.log_retention_days = 36500' });
  writeFileSync(join(legate.home, 'legate.db'), gunzipSync(readFileSync(fixture.database)));
  // The folder that the queued tasks name is long gone.
  const move = `UPDATE tasks SET record = json_set(record, '$.cwd', ?) WHERE status = 'queued'`;
  withDatabase(legate, (db) => db.prepare(move).run(legate.cwd));
  for (const line of readFileSync(fixture.answers, 'utf8').trim().split('\n')) {
    const { asked, answer } = JSON.parse(line);
    expect(await read(legate, asked), JSON.stringify(asked)).toMatchObject(answer);
  }

  const task_ids = (await legate.call('task_status', { status: 'queued' })).tasks.map(({ task_id }) => task_id);
  await legate.call('pool', { action: 'resume' });
  const { tasks } = await legate.call('task_status', { task_ids, ...WAIT });
  expect(tasks.map(({ status, error }) => error ?? status)).toEqual(['completed', 'completed']);
  expect(legate.rig.requests[0].whole).toMatch(/Look around\..*Use tabs\./s);
});
