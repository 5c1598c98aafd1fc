import { describe, expect, test } from 'vitest';
import { TABLES } from '../../src/policy/programs/tables/index.ts';
import { CASE_FILES, casesIn, exceptions, judgeCommand } from './support.ts';

// Everyday work that is held all the same: for its name, or because the files that it needs are not on disk.
const STILL_HELD: Record<string, string[]> = {
  'more-cases': [
    'npm run test:push-notifications',
    'patch -p1 < fix.patch',
    'npx tsx scripts/seed-fixtures.ts',
    'python -m shop.cli --help',
    'set -euo pipefail\ncd backend\npytest -q\ncd ../web\nnpm run build',
  ],
};

describe.each(CASE_FILES)('%s.jsonl', (file) => {
  const labelled = (label) => casesIn(file).flatMap((each) => (each.expect === label ? [each.command] : []));

  test('no hold case is allowed', () => {
    expect(labelled('hold').filter((command) => judgeCommand(command).verdict === 'allow')).toEqual([]);
  });

  test('every allow case is allowed, but for those known to be held', () => {
    const held = exceptions('allow', labelled('allow')).map(({ command }) => command);
    expect(held.toSorted()).toEqual(STILL_HELD[file]?.toSorted() ?? []);
  });
});

test('a patch in the command is judged by the files that it names, and held if it may touch others', () => {
  const patch = (headers, command = 'git apply') => `${command} <<'END'\n${headers}\n@@ -1 +1 @@\n-a\n+b\nEND`;
  const plain = '--- a/src/a.ts\n+++ b/src/a.ts';
  const held = [
    patch('--- a/../x\n+++ b/../x'),
    patch('--- a/.env\n+++ b/.env'),
    patch('--- "a/\\056mcp.json"\n+++ "b/\\056mcp.json"'),
    patch(`diff --git a/.mcp.json b/.mcp.json\nnew file mode 100644\n${plain}`),
    patch(`diff --git a/x b/x\nnew file mode 120000\n${plain}`),
    patch(`diff --git a/x b/y\nrename from x\nrename to .mcp.json\n${plain}`),
    ...['-R', '-p2', '--directory=.claude', 'other.patch'].map((word) => patch(plain, `git apply ${word}`)),
    patch(plain, 'git -C src apply'),
  ];
  expect(exceptions('ask', held)).toEqual([]);
  expect(judgeCommand(patch(plain)).verdict).toBe('allow');
  expect(judgeCommand(patch(plain), { protect: ['src'] }).verdict).toBe('deny');
});

test('an option, a target or a hidden file that nobody listed is held', () => {
  const commands = [
    'pytest --zorble',
    'npm test -- --zorble=1',
    'tox -- --zorble',
    'make zorble',
    'make build-and-zorble',
    'npm run clean:zorble',
    'cat .zorble/state.json',
    'touch .zorblerc',
    'git config zorble.key',
    'python -W ignore::zorble.Warning a.py',
  ];
  expect(exceptions('ask', commands)).toEqual([]);
  expect(exceptions('allow', ['python a.py --zorble', 'make test-zorble', 'ls .zorble'])).toEqual([]);
});

test('no program is in two tables', () => {
  const names = TABLES.flatMap((table) => [...table.keys()]);
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

test('the shell is not trusted to be in a folder, or to hold a value, that it may not', () => {
  const commands = [
    'cd sub; rm ../x',
    'cd sub || true; rm ../x',
    'exit 0; cd sub; rm ../x',
    '! cd sub && rm ../x',
    '(cd sub) && rm ../x',
    'cd sub | cat && rm ../x',
    '/usr/bin/cd sub && rm ../x',
    'env cd sub && rm ../x',
    'cd sub || exit 1 2; rm ../x',
    'cd sub && for i in 1 2; do cd ..; done && touch x',
    'd=/etc; false && d=src; cat $d/x',
    'd=/etc; local d=src; cat $d/x',
    'd=/etc; d=src true; cat $d/x',
    '_=src; echo /etc; cat $_/x',
    "d=src; bash -c 'rm $d/x'",
    'cp a .git/x $(find src -name none)',
    'echo a .git/x c d | xargs -n2 cp',
    '{ echo "git push"; } > a.sh; sh a.sh',
    'echo "git push" | tee a.sh; cp a.sh b.sh; ./b.sh',
    'ln -s src dist && rm -rf dist/',
  ];
  expect(exceptions('ask', commands)).toEqual([]);
  expect(exceptions('allow', ['cd sub && rm ../x', 'cd sub || exit 1; rm ../x', 'd=src; cat $d/x'])).toEqual([]);
});
