import { expect, test } from 'vitest';
import { failureFingerprint, usefulPart } from '../../src/checks/check-output.ts';
import { warningsFor } from '../../src/tasks/advice.ts';
import { mayAffectCheck } from '../../src/tasks/evidence/check-files.ts';

test('the useful part of a long check output keeps a failure in the middle, and the closing summary', () => {
  const passes = Array.from({ length: 2000 }, (_, index) => `✓ handles error case ${index}`);
  const output = [...passes, 'FAIL parses leap days', '  expected 29, got 28', ...passes, '1 failed, 4000 passed'].join(
    '\n',
  );
  const part = usefulPart(output, 2000);
  expect(part).toMatch(/FAIL parses leap days\n {2}expected 29, got 28.*1 failed, 4000 passed$/s);
  expect(Buffer.byteLength(part)).toBeLessThanOrEqual(2000);
  expect(usefulPart('10%\r50%\r100%\r\ndone\r\n', 2000)).toBe('100%\ndone');
});

test('two runs of one failure are alike despite their timings, and two failures are not', () => {
  const print = (text) => failureFingerprint('exited with code 1', text);
  expect(print('got 28 (12 ms) at 10:01:02')).toBe(print('got 28 (340 ms) at 10:04:59'));
  expect(print('got 28')).not.toBe(print('got 27'));
});

test('tests, their settings and the script that the check names count as check files', () => {
  const files = [
    'src/a.test.ts',
    'tests/a.py',
    'a_test.go',
    'src/FooTest.java',
    'package.json',
    'bin/ci.sh',
    'src/latest.ts',
    'README.md',
  ];
  expect(files.filter((path) => !mayAffectCheck(path, 'bash ./bin/ci.sh'))).toEqual(['src/latest.ts', 'README.md']);
});

test.each([
  [{ prompt: 'Fix the bug', verify: 'npm test' }, []],
  [{ prompt: 'Add --json to src/cli.ts. Done when the output parses. Do not ask me anything.' }, []],
  [{ prompt: 'Where are sessions stored?', agent_type: 'explore' }, []],
  [{ prompt: 'Rename getUser to loadUser in src/' }, [/criterion/]],
  [{ prompt: 'Clean up the code', success_criteria: 'It is tidy.' }, [/vague/]],
  [{ prompt: 'Migrate db.ts, and check with me before each step', verify: 'make' }, [/ask the user/]],
  ...['npm test 2>&1 | tail -20', 'make || true', 'pytest; echo done', 'npm test &'].map((verify) => [
    { prompt: 'Fix db.ts', verify },
    [/verify passes even when/],
  ]),
  ...['set -o pipefail; make | tee log', 'make | grep -q ok', 'make && echo ok', 'make || exit 1'].map((verify) => [
    { prompt: 'Fix db.ts', verify },
    [],
  ]),
])('warnings for %j', (input, expected) => {
  expect(warningsFor(input)).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});
