import { runsPackage, runsScriptOrProgram, runsScriptOrTool } from '../grammars/packages.ts';
import { wraps } from '../grammars/wrappers.ts';
import { type Program, table } from '../program.ts';
import { checkPackageScript, runScript } from '../scripts.ts';
import { JAVASCRIPT_TOOLS, NODE } from './javascript-tools.ts';
import {
  ASKS_REGISTRY,
  formatter,
  INSTALLS,
  INSTALLS_OUTSIDE,
  NETWORK,
  PUBLISHES,
  RUNNER,
  runner,
  WORKS_INSIDE,
} from './kinds.ts';

const SCOPE = {
  flag: `-s -q -r --silent --quiet --recursive --workspaces -ws --if-present --parallel --stream --no-color --offline
    --workspace-root --include-workspace-root --bun`,
  argument: '--workspace',
  text: '--filter -F --loglevel --reporter',
  folder: '--prefix -C --dir --cwd',
};
const HELD = { executes: '--script-shell --node-options --shell', configures: '--userconfig --globalconfig' };

const SCRIPT = runner({ options: SCOPE, heldOptions: HELD, operands: ['packageScript', 'order'] });
const SCRIPT_OR_TOOL = runsScriptOrTool(JAVASCRIPT_TOOLS, SCRIPT);
const TEST = runner({
  options: { ...SCOPE, text: `${SCOPE.text} -t` },
  heldOptions: HELD,
  check: (call) => checkPackageScript(call, 'test'),
});
const NPX: Program = {
  rest: runsPackage(JAVASCRIPT_TOOLS),
  version: '-v',
  options: { ...SCOPE, flag: `${SCOPE.flag} --no --no-install`, text: `${SCOPE.text} -w -p --package` },
  heldOptions: { installs: '-y --yes -p --package' },
};
const DOWNLOADS: Program = { ...NPX, hold: 'installs' };
const LISTING: Program = { options: SCOPE, operands: ['list'] };

const COMMANDS = {
  'test t tst': TEST,
  'ls list ll why explain root prefix bin licenses': LISTING,
  [`install i in add ci clean-install install-test it update up upgrade uninstall remove rm un dedupe prune rebuild create
    init import patch fetch set-version`]: {
    ...INSTALLS,
    confined: { heldWords: [/^(-g|--global|--location=global)$/, 'system'] },
  },
  'unlink link ln global env self-update setup': INSTALLS_OUTSIDE,
  'publish unpublish deprecate dist-tag owner access deploy npm tag': PUBLISHES,
  version: { ...PUBLISHES, confined: WORKS_INSIDE },
  'view info show search outdated audit ping': ASKS_REGISTRY,
  'whoami login logout adduser token': NETWORK,
  'config set get cache store': { hold: 'configures' },
  dlx: DOWNLOADS,
} satisfies Record<string, Program>;

const RUN: Program = { options: SCOPE, bare: {}, rest: runsScriptOrProgram(SCRIPT) };

/** JavaScript's runtimes and package managers. */
export const JAVASCRIPT = table({
  'node nodejs': NODE,
  npx: NPX,
  'pnpx bunx': { ...NPX, version: undefined },
  npm: {
    version: '-v',
    options: { ...SCOPE, text: `${SCOPE.text} -w` },
    commands: table({
      ...COMMANDS,
      'run run-script': { ...SCRIPT, options: { ...SCOPE, text: `${SCOPE.text} -w` } },
      start: { ...TEST, check: (call) => checkPackageScript(call, 'start') },
      'exec x': NPX,
      pack: runner({ operands: ['unexpected'] }),
      pkg: { commands: table({ get: { operands: ['text'] } }) },
    }),
  },
  'pnpm yarn': {
    version: '-v',
    options: { ...SCOPE, flag: `${SCOPE.flag} -w` },
    bare: INSTALLS,
    commands: table({
      ...COMMANDS,
      'run run-script': RUN,
      exec: { options: SCOPE, runs: true, rest: wraps() },
      workspace: { rest: (call, { operands }) => call.run(['yarn', ...operands.slice(1)], call.state, call.input) },
      workspaces: {
        commands: table({
          'list info': LISTING,
          run: RUN,
          foreach: {
            options: { flag: '-A -p -t -v -R --all --parallel --topological' },
            rest: (call, { operands }) => call.run(['yarn', ...operands], call.state, call.input),
          },
        }),
      },
    }),
    rest: SCRIPT_OR_TOOL,
  },
  bun: {
    version: '-v',
    options: { ...SCOPE, flag: `${SCOPE.flag} --watch --hot`, text: `${SCOPE.text} -e --eval -p --print` },
    heldOptions: { inline: '-e --eval -p --print' },
    commands: table({ ...COMMANDS, run: RUN, build: RUNNER, x: NPX, 'exec repl pm': { hold: 'inline' } }),
    rest: (call, parsed) =>
      (/\.[cm]?[jt]sx?$/.test(parsed.operands[0] ?? '') ? runScript : SCRIPT_OR_TOOL)(call, parsed),
  },
  deno: {
    commands: table({
      'test lint check bench coverage doc info compile': runner({ heldWords: [/^(npm|jsr):/, 'installs'] }),
      fmt: formatter('--check'),
      task: runner({ operands: ['target', 'order'], heldOptions: { inline: '--eval' } }),
      run: {
        rest: runScript,
        options: { flag: '-A --allow-all --allow-read --allow-write --allow-env --check --no-check --quiet -q' },
        heldWords: [/^(npm|jsr|https?|data):/, 'installs'],
      },
      'eval repl': { hold: 'inline' },
      'install add upgrade cache': INSTALLS,
      'publish deploy': PUBLISHES,
    }),
  },
});
