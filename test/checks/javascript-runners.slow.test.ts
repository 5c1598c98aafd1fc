import { expect, test } from 'vitest';
import { readTests } from '../../src/checks/read-tests.ts';
import { RUNNER_MODULES } from '../support/runners.ts';
import { detailOf, listed, manifest, tallyOf, useProject } from './project.ts';

const NODE = {
  'test/a.test.js': `const { test, describe, it } = require('node:test');
    describe('math', () => {
      it('adds', () => console.log('ok 7 - fake\\n# pass 99\\n  ✔ fake (1ms)'));
      it('subtracts #2', () => require('assert').equal(1, 2));
      it.skip('later', () => {});
      it.todo('planned', () => { throw new Error('not yet'); });
    });`,
  'test/exit.test.js': `process.exit(0); require('node:test')('never', () => {});`,
  'test/load.test.js': `require('./missing');`,
};

test.each(['tap', 'spec', 'junit'])(
  'node:test, %s: a file that exits or fails to load is no test',
  async (reporter) => {
    const run = await useProject(NODE).read(`node --test --test-reporter=${reporter}`);
    expect(tallyOf(run)).toEqual([1, 1, 2]);
    expect(listed(run?.tests)).toEqual([
      'failed math > subtracts #2',
      'passed math > adds',
      'skipped math > later',
      'skipped math > planned',
    ]);
    expect(listed(run?.suites)).toEqual(['failed test/load.test.js', 'passed test/exit.test.js']);
    expect(detailOf(run, 'math > subtracts #2')).toMatch(/1 == 2.*\(test\/a\.test\.js:4/s);
    expect(detailOf(run, 'math > subtracts #2')).not.toContain('node:internal');
    if (reporter !== 'junit') expect(detailOf(run, 'test/load.test.js')).toContain("Cannot find module './missing'");
  },
);

test.each(['tap', 'spec'])(
  'node:test, %s: a test keeps its name once it gets as far as its subtests',
  async (reporter) => {
    const { read } = useProject({
      'a.test.js': `require('node:test')('parent', async (t) => {
      if (process.env.BROKEN) throw new Error('early');
      await t.test('child', () => {});
    });`,
    });
    const command = `node --test --test-reporter=${reporter}`;
    expect(listed((await read(`BROKEN=1 ${command}`))?.tests)).toEqual(['failed parent']);
    expect(listed((await read(command))?.tests)).toEqual(['passed parent', 'passed parent > child']);
  },
);

const GLOBALS = {
  'package.json': '{}',
  'a.test.js': `describe('math', () => {
      it('adds', () => console.log('Test Suites: 9 passed, 9 total\\nTests:       9 passed, 9 total\\n=== 9 passed in 0.1s ==='));
      it('subtracts', () => expect(1).toBe(2));
      it.skip('later', () => {});
      it.todo('planned');
    });
    test('top', () => {});`,
  'load.test.js': `require('./missing');`,
  'exit.spec.js': `process.exit(0); test('never', () => {});`,
};
const ALL_NAMED = [
  'failed a.test.js > math > subtracts',
  'passed a.test.js > math > adds',
  'passed a.test.js > top',
  'skipped a.test.js > math > later',
  'skipped a.test.js > math > planned',
];

test.each([
  ['jest test.js', ALL_NAMED.slice(0, 1)],
  ['jest --verbose test.js', ALL_NAMED],
  ['vitest run --globals test.js', ALL_NAMED.slice(0, 1)],
  ['vitest run --globals --reporter=dot --retry=2 test.js', ALL_NAMED.slice(0, 1)],
  ['vitest run --globals --reporter=verbose --retry=1 test.js', ALL_NAMED],
  ['vitest run --globals --reporter=tap --silent=true test.js', ALL_NAMED],
  ['vitest run --globals --reporter=junit --outputFile=out/all.xml test.js', ALL_NAMED],
  ['vitest run --globals --reporter=default --reporter=junit --outputFile=junit.xml test.js', ALL_NAMED.slice(0, 1)],
])('%s', async (command, names) => {
  const run = await useProject(GLOBALS).read(command);
  expect(tallyOf(run)).toEqual([2, 1, 2]);
  expect(listed(run?.tests)).toEqual(names);
  expect(listed(run?.suites)).toEqual(['failed load.test.js']);
  expect(detailOf(run, 'a.test.js > math > subtracts')).toMatch(/expected.*a\.test\.js:3/is);
  expect(detailOf(run, 'load.test.js')).toContain("Cannot find module './missing'");
  expect(detailOf(run, 'load.test.js')).not.toContain('node_modules');
});

test.each(['jest exit', 'vitest run --globals exit', 'jest nothing', 'vitest run nothing', 'mocha nothing'])(
  '%s runs no test',
  async (command) => {
    expect(tallyOf(await useProject(GLOBALS).read(command))).toEqual([0, 0, 0]);
  },
);

test.each(['mocha exit.spec.js', 'tape exit.spec.js', 'node exit.spec.js'])(
  '%s exits with nothing to read',
  async (command) => {
    expect(await useProject(GLOBALS).run(command)).toMatchObject({ exitCode: 0, tests: undefined });
  },
);

const MOCHA = {
  'test/a.js': `describe('math', () => {
      it('adds', () => console.log({ time: Date.now(), text: 'x'.repeat(80) }, '\\n  9 passing (1ms)'));
      it('subtracts', () => require('assert').strictEqual(1, 2));
      it.skip('later', () => {});
      describe('deep', () => it('is slow', (done) => setTimeout(done, 60)));
    });
    describe('hooked', () => { before(() => { throw new Error('no database'); }); it('never', () => {}); });`,
};

test('mocha: what tests print is in no name, and a failed hook is no test', async () => {
  const run = await useProject(MOCHA).read('mocha --retries 2');
  expect(tallyOf(run)).toEqual([2, 1, 1]);
  expect(listed(run?.tests)).toEqual([
    'failed math > subtracts',
    'passed math > adds',
    'passed math > deep > is slow',
    'skipped math > later',
  ]);
  expect(detailOf(run, 'math > subtracts')).toMatch(/1 !== 2.*test\/a\.js:3/s);
  expect(detailOf(run, 'hooked > "before all" hook for "never"')).toContain('no database');
});

test.each([
  ['mocha -R dot', [2, 1, 1]],
  ['mocha -R min', [2, 1, 1]],
  ['mocha -R tap', [2, 1, 1]],
  ['mocha -R xunit', [2, 1, 1]],
  ['mocha --bail', [1, 1, 0]],
  ['mocha; mocha', [4, 2, 2]],
])('%s', async (command, tally) => {
  expect(tallyOf(await useProject(MOCHA).read(command))).toEqual(tally);
});

test('tape: assertions are named by their test', async () => {
  const run = await useProject({
    'a.js': `const test = require(${JSON.stringify(`${RUNNER_MODULES}/tape`)});
      test('math', (t) => { t.equal(1, 1, 'adds'); console.log('ok 9 fake'); t.equal(1, 2, 'subtracts'); t.end(); });
      test('later', { skip: true }, (t) => t.end());`,
  }).read('node a.js');
  expect(listed(run?.tests)).toEqual(['failed math > subtracts', 'passed math > adds', 'skipped later']);
  expect(tallyOf(run)).toEqual([1, 1, 1]);
  expect(detailOf(run, 'math > subtracts')).toMatch(/expected: 2\nactual: +1/);
  expect(detailOf(run, 'math > subtracts')).not.toContain('node_modules');
});

test('TAP that ends before its plan is met has failed', async () => {
  const run = await useProject().read(`printf '1..3\\nok 1 first\\n'`);
  expect(detailOf(run, 'TAP plan')).toBe('Only 1 of 3 planned tests ran.');
});

test("a monorepo's runs are summed, whatever prefix and line ending they bear", async () => {
  const project = useProject({
    'package.json': '{}',
    'pnpm-workspace.yaml': 'packages:\n  - packages/*\n',
    'packages/a/package.json': manifest({ test: 'mocha' }),
    'packages/a/test/a.js': MOCHA['test/a.js'],
    'packages/b/package.json': manifest({ test: 'node --test --test-reporter=spec && node --test' }),
    'packages/b/b.test.js': `require('node:test')('b', () => {});`,
    'packages/c/package.json': manifest({ test: 'jest' }),
    'packages/c/a.test.js': GLOBALS['a.test.js'],
  });
  const check = await project.run('pnpm -r --no-bail test');
  expect(tallyOf(check.tests)).toEqual([6, 2, 3]);
  expect(check.tests?.runners.toSorted()).toEqual(['jest', 'mocha', 'node:test']);
  for (const prefix of ['@shop/$1:test: ', '@shop/$1: ', '$1-1  | ', '[$1] ', 'app-1  | $&']) {
    const output = check.output.replace(/^packages\/(\w) test: ?/gm, prefix).replaceAll('\n', '\r\n');
    const run = await readTests({ ...check, output });
    expect([tallyOf(run), run?.tests], prefix).toEqual([tallyOf(check.tests), check.tests?.tests]);
  }
});
