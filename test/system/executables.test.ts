import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findExecutable } from '../../src/system/executables.ts';
import { findProcess, listWithPs, variablesWithPs } from '../../src/system/process-table.ts';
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

test('where there is no /proc, ps tells the same about a process', () => {
  const { parent, group } = findProcess(process.pid);
  expect(listWithPs().find(({ pid }) => pid === process.pid)).toMatchObject({
    parent,
    group,
    started: expect.stringMatching(/\d\d:\d\d/),
  });
});

test('where there is no /proc, one call of ps gives a variable of every process', async () => {
  const child = spawn('/bin/cat', { env: { SOME_TAG: 'abc' } });
  child.stdin.write('up\n');
  await once(child.stdout, 'data');
  const values = variablesWithPs('SOME_TAG');
  child.stdin.end();
  expect([values.get(child.pid), values.get(process.pid)]).toEqual(['abc', undefined]);
});
