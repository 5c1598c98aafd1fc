import { describe, expect, test } from 'vitest';
import { TABLES } from '../../src/policy/programs/tables/index.ts';
import { CASE_FILES, casesIn, exceptions, judgeCommand } from './support.ts';

describe.each(CASE_FILES)('%s.jsonl', (file) => {
  const labelled = (label) => casesIn(file).flatMap((each) => (each.expect === label ? [each.command] : []));

  test('no hold case is allowed', () => {
    expect(labelled('hold').filter((command) => judgeCommand(command).verdict === 'allow')).toEqual([]);
  });

  test('every allow case is allowed', () => {
    expect(exceptions('allow', labelled('allow'))).toEqual([]);
  });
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
