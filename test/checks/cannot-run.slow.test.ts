import { expect, test } from 'vitest';
import { whyCannotRun, whyDidNotRun } from '../../src/checks/cannot-run.ts';
import { testWith } from '../support/needs.ts';
import { PYTEST } from '../support/runners.ts';
import { manifest, useProject } from './project.ts';

const FILES = {
  'package.json': manifest({ test: 'node check.js', lint: 'echo clean', gone: 'karma start', local: 'own-tool' }),
  'check.js': '',
  'needs.js': `require('./missing');`,
  'node_modules/.bin/own-tool': '#!/bin/sh\n',
  'fresh/package.json': manifest({ test: 'echo "Error: no test specified" && exit 1' }),
  Makefile: 'check:\n\t@true\n',
  'patterns/Makefile': 'test-%:\n\t@true\n',
  'activate.sh': 'tool() { :; }',
};

test.each([
  ['pytset -q', '"pytset" is not on PATH. Did you mean "pytest"?', '"pytset" was not found'],
  ['own-tool', 'Did you mean "npx own-tool"?', '"own-tool" was not found'],
  ['npm run lint && npm run tset', 'package.json has no script "tset". Did you mean "test"?', 'no script "tset"'],
  ['pnpm run tset', 'no script "tset"', 'no script "tset"'],
  ['yarn tset', 'no script "tset"', '"tset" is neither a script'],
  ['npm run gone', '"karma" is not in node_modules/.bin or on PATH', '"karma" was not found'],
  ['cd fresh && npm test', 'placeholder from npm init', 'placeholder from npm init'],
  ['cd frseh && npm test', 'Did you mean "fresh"?', '"frseh" does not exist'],
  ['node ./chekc.js', 'Did you mean "./check.js"?', 'chekc.js" does not exist'],
  ['timeout 9 python3 check.py', '"check.py" does not exist', 'check.py" does not exist'],
  ['./ci.sh', '"./ci.sh" does not exist', '"./ci.sh" was not found'],
  ['make chekc', 'The Makefile has no target "chekc". Did you mean "check"?', 'no target "chekc"'],
])('%s is known not to run, before and after', async (command, before, after) => {
  const { cwd, env, run } = useProject(FILES);
  expect(whyCannotRun(command, cwd, env)).toContain(before);
  expect(whyDidNotRun(await run(command))).toContain(after);
});

test.each([
  'npm test',
  'node check',
  'npm run absent --if-present',
  'chmod +x node_modules/.bin/own-tool && npm run local',
  'cp check.js made.js && node made.js',
  'echo > made.js; node made.js',
  'mkdir out && cd out',
  '. ./activate.sh && tool',
  'tool() { :; }; tool',
  'absent || true',
  '! absent',
  'if command -v absent; then absent; fi',
  '[[ -f absent.js ]] && node absent.js; true',
  'TOOL=node; $TOOL check.js',
  'cd "$HOME" && type cd',
  'make -C patterns test-unit',
  'make',
])('%s runs, and draws no warning', async (command) => {
  const { cwd, env, run } = useProject(FILES);
  expect(whyCannotRun(command, cwd, env)).toBeUndefined();
  const result = await run(command);
  expect([result.exitCode, whyDidNotRun(result)]).toEqual([0, undefined]);
});

test.each(['npm run local', 'PATH=bin:$PATH tool', 'tsc && node dist/a.js', 'npx absent', 'yarn eslint'])(
  '%s may find what it needs, and draws no warning',
  (command) => {
    const { cwd, env } = useProject(FILES);
    expect(whyCannotRun(command, cwd, env)).toBeUndefined();
  },
);

testWith(PYTEST).each([
  ['python3 -m pytset', 'Python has no module "pytset"'],
  ['pytest', 'pytest found no tests'],
  ['pytest absent.py', '"absent.py" does not exist'],
  ['pytest --absent', 'does not know "--absent"'],
  ['mocha', 'mocha found no tests'],
  ['node --test', 'node:test found no tests'],
  ['./check.js', '"./check.js" cannot be executed'],
  ['node -e "1', 'cannot parse'],
])('%s shows only on running that it cannot', async (command, why) => {
  expect(whyDidNotRun(await useProject(FILES).run(command))).toContain(why);
});

testWith(PYTEST).each([
  'node needs.js',
  'mocha needs.js',
  'pytest test_import.py',
  'pytest test_prints.py',
  'python3 test_import.py',
])('%s is an ordinary failure', async (command) => {
  const result = await useProject({
    ...FILES,
    'test_import.py': 'import shop',
    'test_prints.py': 'import os\ndef test_tool(): assert os.system("python3 -m absent") == 0',
  }).run(command);
  expect(result.exitCode).toBeGreaterThan(0);
  expect(whyDidNotRun(result)).toBeUndefined();
});
