import { chmodSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findExecutable } from '../../src/system/executables.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

test("an agent is found in a usual install folder under a bare PATH, and never in a repository's own", () => {
  const { home, cwd, remove } = makeScratch();
  onTestFinished(remove);
  for (const path of [join(home, '.local/bin/some-agent'), join(cwd, 'planted-agent')]) {
    writeFiles('/', { [path]: '#!/bin/sh\n' });
    chmodSync(path, 0o755);
  }
  const env = { HOME: home, PATH: `/usr/bin:${relative(process.cwd(), cwd)}` };
  expect(findExecutable('some-agent', env)).toBe(join(home, '.local/bin/some-agent'));
  expect(findExecutable('planted-agent', env)).toBeUndefined();
});
