import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Workspace } from '../../workspace/snapshot.ts';

// What a task's checks have shown so far. It can name thousands of tests, so it is kept out of the task's record.

const entries = z.array(z.object({ name: z.string(), status: z.enum(['passed', 'failed', 'skipped']) }));

const tally = z.object({
  runners: z.array(z.string()),
  passed: z.number(),
  failed: z.number(),
  skipped: z.number(),
  tests: entries,
  suites: entries,
});

const record = z.object({
  /** The check on the files as the task found them. */
  first: z
    .object({
      passed: z.boolean(),
      /** There was no check yet, or it had no tests. */
      isMissing: z.boolean(),
      isInWatchMode: z.boolean(),
      output: z.string(),
      /** The files as it left them. */
      treeAfter: z.string(),
      tests: tally.optional(),
    })
    .optional(),
  /** Files that only the check made, each as the last check left it. */
  byproducts: z.record(z.string(), z.object({ hash: z.string(), time: z.number() })).default({}),
  /** Files of the project that a check has changed, as a formatter does. */
  rewritten: z.array(z.string()).default([]),
  /** Hashes of the tests and runners' settings that git ignores. */
  ignored: z.record(z.string(), z.string()).optional(),
});

export type TestTally = z.output<typeof tally>;
export type CheckRecord = z.output<typeof record>;
export type FirstCheck = NonNullable<CheckRecord['first']>;

export function readRecord({ stateDir }: Workspace): CheckRecord {
  try {
    return record.parse(JSON.parse(readFileSync(join(stateDir, 'checks.json'), 'utf8')));
  } catch {
    return record.parse({});
  }
}

export function updateRecord(workspace: Workspace, patch: Partial<CheckRecord>): void {
  const file = join(workspace.stateDir, 'checks.json');
  mkdirSync(workspace.stateDir, { recursive: true, mode: 0o700 });
  writeFileSync(`${file}.new`, JSON.stringify({ ...readRecord(workspace), ...patch }), { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
}
