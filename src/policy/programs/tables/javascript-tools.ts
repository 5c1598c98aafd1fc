import { runWithVariables } from '../grammars/wrappers.ts';
import { type Program, table } from '../program.ts';
import { runScript } from '../scripts.ts';
import {
  fixer,
  INSTALLS,
  INSTALLS_OUTSIDE,
  interpreter,
  NETWORK,
  PUBLISHES,
  RUNNER,
  runner,
  SERVICES,
  TASKS,
  WORKS_INSIDE,
} from './kinds.ts';

const FIXER = fixer('--fix --write -w --apply --apply-unsafe');
const COVERS = {
  rest: runWithVariables,
  runs: true,
  options: { flag: '--all --check-coverage', text: '-r --reporter' },
};

export const NODE: Program = interpreter('-e -p --eval --print', {
  options: {
    flag: `--enable-source-maps --no-warnings --no-deprecation --trace-warnings --trace-deprecation --trace-uncaught
      --expose-gc --watch --cpu-prof --heap-prof --prof --test-only --test-force-exit --test-update-snapshots --esm
      --experimental-vm-modules --experimental-strip-types --experimental-transform-types --experimental-test-coverage
      --experimental-test-module-mocks --experimental-sqlite --experimental-specifier-resolution --transpile-only -T
      --max-old-space-size --stack-size --stack-trace-limit --unhandled-rejections --files`,
    text: '--test-name-pattern --test-skip-pattern --test-concurrency --test-timeout --input-type -C --conditions',
    argument: `-r --require --import --loader --experimental-loader --env-file --test-reporter --test-reporter-destination
      --tsconfig -P --project`,
    packageScript: '--run',
  },
  commands: table({ inspect: { hold: 'inline' } }),
  when: {
    '--test --run -c --check': {
      rest: (call, { operands }) => call.run([call.name, ...operands], call.state, undefined, RUNNER),
    },
  },
});

/** Tools that a JavaScript project installs, and that `npx` may therefore run. */
export const JAVASCRIPT_TOOLS = table({
  [`tsc tsgo vue-tsc svelte-check tsd attw publint knip depcheck madge depcruise ts-prune cspell jsdoc api-extractor
    esbuild parcel unbuild swc babel terser postcss tailwindcss sass lessc
    size-limit commitlint htmlhint jshint type-coverage graphql-codegen openapi-typescript tree-sitter`]: {
    ...RUNNER,
    version: '-v',
  },
  // A plugin may be given as code.
  rollup: runner({ version: '-v', heldWords: [/[{(]/, 'inline'] }),
  // These can empty the folder that they write to.
  'tsup tsdown': runner({ version: '-v', options: { removeTree: '-d --out-dir' } }),
  'webpack webpack-cli rspack': runner({ version: '-v', options: { removeTree: '-o --output-path' } }),
  typedoc: runner({ version: '-v', options: { removeTree: '--out --html' } }),
  'jest vitest': runner({
    options: { text: '-t', flag: '--cache --coverage', removeTree: '--cacheDirectory --coverage.reportsDirectory' },
    heldWords: [/^init$/, 'installs'],
  }),
  'mocha ava tap tape uvu jasmine karma cucumber-js': runner({ options: { text: '-g --fgrep' } }),
  'eslint oxlint stylelint tslint xo standard markdownlint markdownlint-cli2': fixer('--fix', {
    version: '-v',
    options: { text: '--rule', argument: '-c --config' },
    heldOptions: { installs: '--init --inspect-config --mcp' },
  }),
  prettier: fixer('-w --write', { version: '-v', options: { argument: '--config --ignore-path' } }),
  'biome @biomejs/biome': { commands: table({ 'check lint format ci': FIXER }) },
  dprint: { commands: table({ check: RUNNER, fmt: runner({ operands: ['write'] }) }) },
  'tsx ts-node vite-node babel-node': { ...NODE, commands: table({ watch: { rest: runScript } }) },
  [`vite next nuxt nuxi astro remix svelte-kit react-scripts vue-cli-service gatsby docusaurus vitepress ng nest expo
    storybook`]: {
    bare: RUNNER,
    commands: table({
      'build test lint check typecheck dev serve start preview sync generate export prepare': runner({
        options: { removeTree: '--outDir --output-path' },
        heldOptions: { network: '--host --tunnel' },
        confined: { heldOptions: { network: '--tunnel' } },
      }),
      'deploy publish': PUBLISHES,
      'add update upgrade install init': INSTALLS,
    }),
  },
  playwright: {
    commands: table({
      test: runner({ options: { text: '-g', removeTree: '--output' } }),
      'install install-deps': INSTALLS_OUTSIDE,
      '*': { ...NETWORK, confined: WORKS_INSIDE },
    }),
  },
  cypress: { commands: table({ run: runner({ heldOptions: { publishes: '--record' } }), install: INSTALLS }) },
  'turbo gulp grunt run-s run-p npm-run-all': TASKS,
  'nx lerna': {
    commands: table({
      'run run-many affected test build lint e2e typecheck format:check format:write show list ls': runner({
        operands: ['task'],
        options: { target: '-t --target --targets' },
      }),
      'publish release version deploy': PUBLISHES,
    }),
  },
  prisma: { commands: table({ 'generate validate format': RUNNER, '*': SERVICES }) },
  'drizzle-kit': { commands: table({ 'generate check': RUNNER, '*': SERVICES }) },
  'c8 nyc': { ...COVERS, commands: table({ 'report check-coverage': RUNNER }) },
  'cross-env': { rest: runWithVariables },
  rimraf: { operands: ['removeTree'], heldWords: [/[*?[{]/, 'discards'] },
});
