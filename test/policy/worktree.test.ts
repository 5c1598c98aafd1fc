import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { makeScratch, writeFiles } from '../support/scratch.ts';
import { CASE_FILES, casesIn, exceptions, judgeCommand, judgeFile } from './support.ts';

const { home, remove } = makeScratch();
afterAll(remove);
const checkout = join(home, 'src/deep/shop');
const worktree = join(home, '.legate-work/worktrees/shop-t1');
for (const root of [checkout, worktree]) {
  writeFiles(root, {
    '.git': '',
    '.env': '',
    'tsconfig.base.json': '',
    'packages/ui/a.ts': '',
    'apps/web/src/a.ts': '',
  });
  writeFiles(root, { 'node_modules/.bin/tsc': '', 'apps/web/node_modules/.keep': '' });
  symlinkSync('../../../packages/ui', join(root, 'apps/web/node_modules/ui'));
}
symlinkSync('../shop-t2', join(worktree, 'neighbour'));
const inCheckout = { home, workspace: join(checkout, 'apps/web') };
const inWorktree = { home, workspace: join(worktree, 'apps/web'), checkout };

const ELSEWHERE = [
  'cat ../../tsconfig.base.json',
  'cat ../../.env',
  'cat ../../*.json',
  'cat node_modules/ui/a.ts',
  'ls ../..',
  'grep -r x ../..',
  'find ../.. -name "*.ts"',
  'echo x > ../../packages/ui/a.ts',
  'rm -rf ../../packages',
  'rm -rf ../..',
  'cd ../.. && npm test',
  'git -C ../.. status',
  '../../node_modules/.bin/tsc -p ../../tsconfig.base.json',
  'cat "$(git rev-parse --show-toplevel)/tsconfig.base.json"',
  'cat ../../packages/$NAME/a.ts',
  'cat src/$NAME',
  'ln -s a b && cat ../../tsconfig.base.json',
  'cat ROOT/tsconfig.base.json',
  'python -c "open(\'ROOT/tsconfig.base.json\')"',
  'unknown-tool ROOT/packages',
];

function differences(commands: string[], rules = {}) {
  return commands.flatMap((command) => {
    const expected = judgeCommand(command.replace('ROOT', checkout), { ...inCheckout, ...rules }).verdict;
    const got = judgeCommand(command.replace('ROOT', worktree), { ...inWorktree, ...rules });
    return got.verdict === expected ? [] : { command, expected, ...got };
  });
}

test.each([
  {},
  { allow: ['Read(../../**)', 'Edit(../../packages/**)'] },
  { allow: ['Read(~/src/deep/shop/**)'], deny: [`Edit(/${checkout}/packages/**)`] },
])(
  'a path elsewhere in the worktree gets the verdict that it would get in the checkout, under the rules %j',
  (rules) => {
    expect(differences(ELSEWHERE, rules)).toEqual([]);
    const read = (root, where) => judgeFile('read', join(root, 'tsconfig.base.json'), { ...where, ...rules }).verdict;
    expect(read(worktree, inWorktree)).toBe(read(checkout, inCheckout));
  },
);

test('so does each of the recorded commands that does not climb out of the worktree', () => {
  const commands = CASE_FILES.flatMap(casesIn).map(({ command }) => command);
  expect(differences(commands.filter((command) => !/(\.\.\/){2}\.\.|ROOT/.test(command)))).toEqual([]);
});

test("other worktrees and Legate's state stay denied", () => {
  const commands = [
    'ls ../../..',
    'cat ../../../shop-t2/a',
    'cat ../../../shop-t11/a',
    'cat ../../../*/a',
    'cat ../../../$NAME/a',
    'cat ../../neighbour/a',
    'cat ../../../../../.legate/token',
    'cat ../../$UP/.legate/token',
    'cat "../../$NAME/../../shop-t2/a"',
    'ln -s a b && cat ../../../shop-t2/a',
    'echo x > ../../../shop-t1.deps/legate-python/sitecustomize.py',
    'cat ../../../shop-t2.deps/venv-0/env/pyvenv.cfg',
  ];
  expect(exceptions('deny', commands, inWorktree)).toEqual([]);
  // Unquoted, the variable may split the word, and where the second half leads is not known.
  expect(exceptions('ask', ['cat ../../$NAME/../../shop-t2/a'], inWorktree)).toEqual([]);
  expect(exceptions('ask', ['cat ../../../shop-t1.deps/venv-0/env/pyvenv.cfg'], inWorktree)).toEqual([]);
});

test('a rule that keeps children out of the checkout leaves the workspace open', () => {
  expect(exceptions('allow', ['touch src/b.ts'], { ...inWorktree, deny: ['Edit(~/src/deep/shop/**)'] })).toEqual([]);
});
