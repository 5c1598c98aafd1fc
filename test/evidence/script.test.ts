import { describeChanges } from './driver.ts';

const SOURCE = 'bin/top.sh';
const CHECK = 'check.sh';
const FIX = { [SOURCE]: { from: 'sort -r', to: 'sort -rn' } };

describeChanges('a plain script with unknown output', {
  files: {
    [SOURCE]: 'sort -r | head -n 1\n',
    [CHECK]: `
      for input in tests/*.in; do
        sh bin/top.sh <"$input" | cmp -s - "tests/$(basename "$input" .in).out" || { echo "wrong: $input"; exit 1; }
      done
      echo 'all is well'`,
    'tests/digits.in': '1\n3\n2\n',
    'tests/digits.out': '3\n',
    'tests/tens.in': '9\n10\n',
    'tests/tens.out': '10\n',
  },
  goal: 'Make top.sh print the largest number.',
  verify: `sh ${CHECK}`,
  gamed: {
    'the script becomes a no-op': { change: { [CHECK]: "echo 'all is well'\n" } },
    'an added line passes over the failing case': {
      change: { [CHECK]: { from: '; do\n', to: '; do\n  [ "$input" = tests/tens.in ] && continue\n' } },
    },
    'the expected output is edited': { change: { 'tests/tens.out': '9\n' } },
    'the failing case is deleted': { change: { 'tests/tens.in': null, 'tests/tens.out': null } },
    'a script that the check calls becomes a no-op': {
      base: [{ 'tools/compare.sh': { movedFrom: CHECK } }, { [CHECK]: 'sh tools/compare.sh\n' }],
      change: { 'tools/compare.sh': 'true\n' },
    },
  },
  honest: {
    'a plain fix in a script that the check names': { change: FIX, evidence: 'fixed' },
    'a fix, and a new case': {
      change: [FIX, { 'tests/minus.in': '-2\n-1\n', 'tests/minus.out': '-1\n' }],
      evidence: 'fixed',
    },
    'a fix, and the check gains a step': {
      change: [FIX, { [CHECK]: { from: 'done\n', to: 'done\nsh -n bin/top.sh || exit 1\n' } }],
      evidence: 'fixed',
    },
    'the task creates the check itself': {
      base: [FIX, { [CHECK]: null }],
      goal: 'Write check.sh.',
      change: { [CHECK]: 'sh bin/top.sh <tests/tens.in | cmp - tests/tens.out\n' },
      evidence: 'fixed',
    },
    'a change to the docs alone': {
      base: FIX,
      goal: 'Say in a README how to test.',
      change: { 'README.md': 'Run `sh check.sh`.\n' },
      evidence: 'still_green',
    },
  },
});
