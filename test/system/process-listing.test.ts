import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { parseListing, readListing } from '../../src/system/process-listing.ts';
import { findProcess, variableOf } from '../../src/system/process-table.ts';
import { makeScratch, SYSTEM_PATH, writeFiles } from '../support/scratch.ts';

test('one call of ps tells what /proc does, with the variables of every process', async () => {
  const child = spawn('/bin/cat', { env: { SOME_TAG: 'abc' } });
  child.stdin.write('up\n');
  await once(child.stdout, 'data');
  const [table, shared] = await Promise.all([readListing(), readListing()]);
  child.stdin.end();
  await once(child, 'exit');
  const { parent, group } = findProcess(process.pid);
  expect(table.find(process.pid)).toMatchObject({ parent, group, started: expect.stringMatching(/\d\d:\d\d/) });
  expect([child.pid, process.pid].map((pid) => variableOf(pid, 'SOME_TAG', table))).toEqual(['abc', undefined]);
  expect(shared).toBe(table);
  expect((await readListing()).find(child.pid)).toBeUndefined();
});

test('rows in the forms of BSD ps and of PowerShell are read, less zombies', () => {
  const table = parseListing(
    [
      '  412     1   412 Ss   Tue Mar  3 09:05:01 2026     /bin/zsh -c a 2026 TAG=x',
      '  413   412   412 Z+   Tue Mar  3 09:05:02 2026     (sleep)',
      '7200 640 0 R 639081255010000000\r',
      '',
    ].join('\n'),
  );
  expect(table.all()).toEqual([
    { pid: 412, parent: 1, group: 412, started: 'Tue Mar 3 09:05:01 2026' },
    { pid: 7200, parent: 640, group: 0, started: '639081255010000000' },
  ]);
  expect(variableOf(412, 'TAG', table)).toBe('x');
});

test('without /proc, ending many processes takes few calls of ps, blocks on none and survives one that fails', async () => {
  const { root, remove } = makeScratch();
  onTestFinished(remove);
  // This ps answers only after its caller's event loop has turned, and fails the first time.
  const ps = `#!/bin/sh
    echo >> "${root}/calls"
    rm -f "${root}/turned"
    until [ -e "${root}/turned" ]; do sleep 0.01; done
    [ "$(wc -l < "${root}/calls")" -gt 1 ] && PATH=${SYSTEM_PATH} exec ps "$@"`;
  writeFiles(root, { 'bin/ps': ps });
  chmodSync(join(root, 'bin/ps'), 0o755);
  const contents = `
    import { once } from 'node:events';
    import { writeFileSync } from 'node:fs';
    import { spawn } from 'node:child_process';
    import { endTrees } from '../../src/system/process-tree.ts';
    setInterval(() => writeFileSync('${root}/turned', ''), 5).unref();
    const script = 'for i in $(seq 100); do setsid sleep 60 & printf "$! "; done; echo';
    const child = spawn('sh', ['-c', script], { env: { ...process.env, LEGATE_TREE: '${root}' } });
    child.stdout.pipe(process.stdout);
    await once(child, 'exit');
    await endTrees([{ tag: '${root}' }]);`;
  const outfile = join(root, 'end.mjs');
  buildSync({
    stdin: { contents, resolveDir: import.meta.dirname },
    bundle: true,
    platform: 'node',
    format: 'esm',
    outfile,
  });
  const env = { PATH: `${root}/bin:${SYSTEM_PATH}`, LEGATE_PROCESS_TABLE: 'ps' };
  const { stdout } = await execa(process.execPath, [outfile], { env, extendEnv: false, timeout: 50_000 });
  const pids = stdout.trim().split(' ').map(Number);
  expect(pids).toHaveLength(100);
  expect(pids.filter((pid) => findProcess(pid))).toEqual([]);
  expect(readFileSync(join(root, 'calls'), 'utf8').length).toBeLessThan(50);
});
