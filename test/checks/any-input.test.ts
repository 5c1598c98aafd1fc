import fc from 'fast-check';
import { expect, test } from 'vitest';
import { whyCannotRun, whyDidNotRun } from '../../src/checks/cannot-run.ts';
import { commandsOf, scriptsRunBy } from '../../src/checks/commands.ts';
import { feedbackFrom } from '../../src/checks/feedback.ts';
import { readTests } from '../../src/checks/read-tests.ts';
import { watchFlagIn, watchPromptIn } from '../../src/checks/watch-mode.ts';
import { manifest, useProject } from './project.ts';

const LINES = [
  ...['TAP version 13', '1..2', 'ok 1 - a', '    not ok 2 - b', '  ---', '  duration_ms: 1', '  ...', '# SKIP a'],
  ...['▶ a', '  ✖ b (1ms)', '✔ /a.js (1ms)', 'ℹ tests 1\nℹ suites 0', '✖ failing tests:', ''],
  ...['FAIL a.js', '  ● a › b', '  ✓ a', 'Test Suites: 1 total\nTests: 1 failed', ' RUN  v4', ' FAIL  a > b', '⎯⎯ a ⎯'],
  ...['  1 passing (1ms)', '  2 failing', '  1) a', '= test session starts =', '= FAILURES =', '_ a _', '.F [ 50%]'],
  ...['= short test summary info =', 'ERROR a.py', 'FAILED a::b - c', '1 failed in 1s', 'a (b.c) ... ok'],
  ...[`${'='.repeat(70)}\nFAIL: a (b.c)`, `${'-'.repeat(70)}\nRan 1 test in 1s\n\nOK`, '=== RUN   A', '# a', 'a.go:1'],
  ...['--- FAIL: A (0.0s)', 'FAIL\ta [build failed]', '{"Time":"1","Output":', 'running 1 test', '---- a stdout ----'],
  ...['failures:', 'test result: ok. 1 passed; ', '<testsuite>', '<testcase name="a"/>', '</testsuite>', 'a: b', '\r'],
];
const WORDS = `npm pnpm yarn make just bash node cd env run test -c -r -w -C --filter -- && || ; | ( ) $( " ' \` { } ./a.sh * $@ A=1 \0 constructor`;
const mixOf = (pieces: string[], glue: string) =>
  fc
    .array(fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: 'binary' })), {
      maxLength: 40,
      size: 'max',
    })
    .map((all) => all.join(glue));

async function readAll(output: string, cwd: string, maxBytes: number) {
  const tests = await readTests({ output, command: 'true', cwd, startedAt: 0 });
  whyDidNotRun({ exitCode: 1, output });
  watchPromptIn(output);
  expect(Buffer.byteLength(feedbackFrom(output, tests, maxBytes))).toBeLessThanOrEqual(maxBytes);
  for (const count of tests ? [tests.passed, tests.failed, tests.skipped] : []) expect(count).toBeGreaterThanOrEqual(0);
}

test('no output throws, gives a negative count, or overfills the feedback', async () => {
  const { cwd } = useProject();
  const property = fc.asyncProperty(mixOf(LINES, '\n'), fc.nat(2000), (output, maxBytes) =>
    readAll(output, cwd, maxBytes),
  );
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test('no command or script throws', () => {
  const { cwd, env } = useProject();
  const commands = mixOf(WORDS.split(' '), ' ');
  const property = fc.property(commands, commands, (command, script) => {
    const read = (path: string) => (path.endsWith('.json') ? manifest({ test: script }) : `test:\n\t${script}`);
    for (const path of scriptsRunBy(commandsOf(command, cwd, read))) expect(path).toMatch(/^\//);
    whyCannotRun(command, cwd, env);
    watchFlagIn(command, cwd);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('no line, however often it is repeated, makes reading slow', async () => {
  const { cwd } = useProject();
  for (const line of LINES) {
    const before = process.cpuUsage();
    await readAll(
      `${LINES.join('\n')}\n${`${line}\n`.repeat(10_000)}${line.repeat(10_000)}\n${LINES.join('\n')}`,
      cwd,
      6000,
    );
    expect(process.cpuUsage(before).user / 1e6, line).toBeLessThan(3);
  }
});
