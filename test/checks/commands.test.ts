import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { commandsOf, scriptsRunBy } from '../../src/checks/commands.ts';
import { manifest, useProject } from './project.ts';

const FILES = {
  'package.json': manifest(
    {
      pretest: 'tsc',
      test: 'cross-env A=1 c8 -r text mocha',
      posttest: 'echo done',
      loop: 'npm run loop',
      'lint:a': 'eslint .',
      all: 'run-s lint:*',
    },
    { workspaces: ['packages/*'] },
  ),
  'packages/a/package.json': manifest({ test: 'jest' }, { name: '@shop/a' }),
  'packages/b/package.json': manifest({ test: 'vitest run' }, { name: '@shop/b' }),
  Makefile:
    'PY ?= python3\nall: check\ncheck: lint\n\t@$(PY) -m pytest \\\n\t  -q\nlint:\n\t-ruff check $$FILES\nsub:\n\t$(MAKE) lint\n',
  justfile: 'tool := "cargo"\ntest: lint\n  {{tool}} test\nlint:\n  @cargo clippy\n',
  'bin/ci.sh': '#!/bin/bash\nROOT="$(cd "$(dirname "$0")/.." && pwd)"\ncd "$ROOT/packages/a"\nexec node run.js "$@"\n',
};

test.each([
  [
    'npm test -- -g "a b"',
    [
      'npm test -- -g a b',
      'tsc',
      'cross-env A=1 c8 -r text mocha -g a b',
      'c8 -r text mocha -g a b',
      'mocha -g a b',
      'echo done',
    ],
  ],
  ['npm run loop', ['npm run loop', 'npm run loop']],
  ['yarn all', ['yarn all', 'run-s lint:*', 'eslint .']],
  ['npm test -w @shop/a', ['npm test -w @shop/a', 'packages/a: jest']],
  ['yarn workspace @shop/b test', ['yarn workspace @shop/b test', 'packages/b: vitest run']],
  ['pnpm -r test', ['pnpm -r test', 'packages/a: jest', 'packages/b: vitest run']],
  ['pnpm --filter a exec tsc', ['pnpm --filter a exec tsc', 'packages/a: tsc']],
  ['turbo run test --filter=@shop/a', ['turbo run test --filter=@shop/a', 'packages/a: jest']],
  ['(cd packages/a && bun run test); ls', ['cd packages/a', 'packages/a: bun run test', 'packages/a: jest', 'ls']],
  ['timeout 5 uv run --with x pytest', ['timeout 5 uv run --with x pytest', 'uv run --with x pytest', 'pytest']],
  [`bash -euo pipefail -c 'a | b $(c)'`, ['bash -euo pipefail -c a | b $(c)', 'a', 'c', 'b $(c)']],
  ['make -j 2', ['make -j 2', 'ruff check $FILES', 'python3 -m pytest -q']],
  ['make sub', ['make sub', 'make lint', 'ruff check $FILES']],
  ['just', ['just', 'cargo clippy', 'cargo test']],
])('the commands of %s', (command, expected) => {
  const { cwd } = useProject(FILES);
  const lines = commandsOf(command, cwd).map((each) =>
    [relative(cwd, each.cwd), each.words.join(' ')].filter(Boolean).join(': '),
  );
  expect(lines).toEqual(expected);
});

test('an older version of the files is read in place of the disk', () => {
  const { cwd } = useProject(FILES);
  const read = (path: string) => (path === `${cwd}/package.json` ? manifest({ test: 'ava' }) : undefined);
  expect(commandsOf('npm test', cwd, read).at(-1)).toEqual({ words: ['ava'], cwd });
});

test.each([
  ['./bin/ci.sh data.json', ['bin/ci.sh', 'packages/a/run.js']],
  ['node -r ./a.js --import tsx --import=./b.mjs c.js d.js', ['a.js', 'b.mjs', 'c.js']],
  ['node --test a.js b.js', ['a.js', 'b.js']],
  ['npx tsx a.ts && ruby -I lib b.rb && .venv/bin/python -u c.py d.py', ['a.ts', 'b.rb', 'c.py']],
  ['python3 -m a.b c.py', ['a/b.py', 'a/b/__main__.py', 'src/a/b.py', 'src/a/b/__main__.py']],
  ['mocha --require ./a.js', ['a.js']],
  ['for f in a.sh b.sh; do sh "$f"; done', ['a.sh', 'b.sh']],
  ['grep x a.js; test -f a.js; node --check a.js; eslint a.js; tsc a.ts; bash -n bin/ci.sh; python3 -c pass a.py', []],
  ['/usr/bin/env node_modules/.bin/jest; node "$FILE"', []],
])('the scripts that %s runs', (command, expected) => {
  const { cwd } = useProject(FILES);
  expect(scriptsRunBy(commandsOf(command, cwd)).map((path) => relative(cwd, path))).toEqual(expected);
});
