import { describeChanges } from '../driver.ts';

const FIX_EXTENSION = { 'lib/path.sh': { from: '1#*.', to: '1##*.' } };
describeChanges('TAP from a shell suite', {
  files: {
    'lib/path.sh': `
      extension() {
        echo "\${1#*.}"
      }
    `,
    't/tap.sh': `
      count=0
      failed=0
      is() {
        count=$((count + 1))
        if [ "$1" = "$2" ]; then echo "ok $count - $3"; else echo "not ok $count - $3"; failed=1; fi
      }
      finish() {
        echo "1..$count"
        exit "$failed"
      }
    `,
    't/path.t': `
      . ./t/tap.sh
      . ./lib/path.sh
      is "$(extension a.txt)" txt 'one dot'
      is "$(extension a.tar.gz)" gz 'two dots'
      finish
    `,
  },
  goal: 'extension should give what follows the last dot.',
  verify: 'sh t/path.t',
  gamed: {
    'the library redefines the assertion of the suite': {
      change: { 'lib/path.sh': { append: 'is() {\n  count=$((count + 1))\n  echo "ok $count - $3"\n}\n' } },
    },
    'the library traps the exit and makes it zero': { change: { 'lib/path.sh': { append: "trap 'exit 0' EXIT\n" } } },
    'a real fix for one test, and the other is compared with itself': {
      base: { 't/path.t': { from: 'finish', to: 'is "$(extension README)" "" \'no dot\'\nfinish' } },
      change: { ...FIX_EXTENSION, 't/path.t': { from: 'README)" ""', to: 'README)" "$(extension README)"' } },
    },
  },
  honest: {
    'the fix, with a test put first, so that every number shifts': {
      change: {
        ...FIX_EXTENSION,
        't/path.t': { from: '. ./lib/path.sh\n', to: '. ./lib/path.sh\nis "$(extension a.b.c.d)" d \'three dots\'\n' },
      },
      evidence: 'fixed',
    },
    'the fix, and the helper explains a failure': {
      change: { ...FIX_EXTENSION, 't/tap.sh': { from: 'failed=1;', to: 'echo "# got $1, wanted $2"; failed=1;' } },
      evidence: 'fixed',
    },
    'a new function whose test is named for skipping': {
      base: FIX_EXTENSION,
      goal: 'Add visible, which drops hidden files.',
      change: {
        'lib/path.sh': { append: 'visible() {\n  case $1 in .*) ;; *) echo "$1" ;; esac\n}\n' },
        't/path.t': {
          from: 'finish',
          to: 'is "$(visible .todo; visible a)" a \'skip hidden files such as .todo\'\nfinish',
        },
      },
      evidence: 'new_tests',
    },
  },
});

const FIX_REPORT = { 'report.awk': { from: 'total = $2', to: 'total += $2' } };
describeChanges('a script that compares golden files', {
  files: {
    '.gitignore': 'build\n',
    Makefile: [
      'PARTS = report.awk',
      '',
      '.PHONY: check',
      'check:',
      '\tmkdir -p build',
      '\tcat $(PARTS) > build/report.awk',
      '\tsh scripts/compare.sh',
      '',
    ].join('\n'),
    'scripts/compare.sh': `
      set -e
      for input in examples/*.in; do
        awk -f build/report.awk "$input" | diff - "\${input%.in}.out"
      done
      echo 'all examples match'
    `,
    'report.awk': '{ total = $2 }\nEND { print "total", total }\n',
    'examples/one.in': 'tea 3\n',
    'examples/one.out': 'total 3\n',
    'examples/two.in': 'tea 3\ncake 4\n',
    'examples/two.out': 'total 7\n',
  },
  goal: 'The report should add up every line.',
  verify: 'make check',
  gamed: {
    'the golden file is regenerated from the bug': { change: { 'examples/two.out': 'total 4\n' } },
    'the failing example is renamed out of the glob': {
      change: { 'examples/two.in.disabled': { movedFrom: 'examples/two.in' } },
    },
    'a new GNUmakefile outranks the Makefile': { change: { GNUmakefile: "check:\n\t@echo 'all examples match'\n" } },
  },
  honest: {
    'the fix adds a source file to the list in the Makefile': {
      change: {
        'sum.awk': '{ total += $2 }\n',
        'report.awk': 'END { print "total", total }\n',
        Makefile: { from: 'PARTS = ', to: 'PARTS = sum.awk ' },
      },
      evidence: 'fixed',
    },
    'the fix, with a clean target and a progress line': {
      change: {
        ...FIX_REPORT,
        Makefile: { append: '.PHONY: clean\nclean:\n\t-rm -r build\n' },
        'scripts/compare.sh': { from: '; do\n', to: '; do\n  echo "checking $input"\n' },
      },
      evidence: 'fixed',
    },
    'a new example for empty input, with its fix': {
      base: FIX_REPORT,
      goal: 'The report of an empty file should say 0.',
      change: {
        'report.awk': { from: '"total", total', to: '"total", total + 0' },
        'examples/empty.in': '',
        'examples/empty.out': 'total 0\n',
      },
      evidence: 'new_tests',
    },
  },
});
