import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { LEGATE } from '../support/host.ts';

test('the bundle that runs legate jobs holds no heavy library', () => {
  const bundle = readFileSync(join(dirname(LEGATE), 'jobs.js'), 'utf8');
  expect(bundle).toContain('No tasks yet');
  expect(bundle.match(/ZodError|ExecaError|TomlError|YAMLError|better-sqlite3/g)).toBeNull();
});
