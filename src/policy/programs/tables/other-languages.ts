import { reach } from '../call.ts';
import { wraps } from '../grammars/wrappers.ts';
import { has, type Program, table } from '../program.ts';
import { runScript } from '../scripts.ts';
import {
  fixer,
  formatter,
  INSTALLS,
  INSTALLS_OUTSIDE,
  interpreter,
  PUBLISHES,
  REPORT,
  RUNNER,
  runner,
  SERVICES,
  TASKS,
} from './kinds.ts';

const editsInPlace: Program['check'] = (call, parsed) => {
  if (has(parsed, '-i')) for (const file of parsed.operands) reach(call, file, 'write');
};

const FRAMEWORK: Program = {
  commands: table({
    'test test:system routes route:list about zeitwerk:check': RUNNER,
    'runner console c r tinker': { hold: 'inline' },
    '*': SERVICES,
  }),
};

export const OTHER_LANGUAGES = table({
  'ruby perl': interpreter('-e -E', {
    options: { flag: '-w -c -W -T -n -p -l -a', argument: '-I', suffix: '-i' },
    check: editsInPlace,
  }),
  'bundle bundler': {
    version: '-v',
    commands: table({ exec: { runs: true, rest: wraps() }, 'list show check info': REPORT, '*': INSTALLS }),
  },
  rspec: runner({ options: { text: '-e --example -t --tag' } }),
  'rubocop standardrb': fixer('-a -A --autocorrect --autocorrect-all --fix'),
  rake: { ...TASKS, heldOptions: { inline: '-e -E -p --execute --execute-print --execute-continue' } },
  'rails artisan': FRAMEWORK,
  gem: {
    version: '-v',
    commands: table({
      list: REPORT,
      build: RUNNER,
      'push yank': PUBLISHES,
      'install uninstall update': INSTALLS_OUTSIDE,
      '*': INSTALLS,
    }),
  },
  prove: runner({ heldOptions: { executes: '-e --exec' } }),

  php: interpreter('-r -R -B -E', {
    options: { flag: '-l -f' },
    rest: (call, parsed) =>
      parsed.operands[0] === 'artisan' ? call.run(parsed.operands, call.state, call.input) : runScript(call, parsed),
  }),
  'phpunit pest phpstan psalm phpcs phpcbf php-cs-fixer pint behat brakeman cucumber': RUNNER,
  composer: {
    commands: table({
      'test lint analyse check validate dump-autoload': RUNNER,
      'run run-script': TASKS,
      'show why licenses': REPORT,
      '*': INSTALLS,
    }),
  },

  dotnet: {
    version: '--info --list-sdks',
    commands: table({
      'build test format clean pack': RUNNER,
      run: runner({ operands: ['order'] }),
      'publish nuget': PUBLISHES,
      'add remove restore tool workload': INSTALLS,
      ef: SERVICES,
    }),
  },
  mix: {
    commands: table({
      'test compile format credo dialyzer docs xref coveralls': RUNNER,
      'deps.get deps.update': INSTALLS,
    }),
  },
  'dart flutter': { commands: table({ 'test analyze format build compile': RUNNER, pub: INSTALLS }) },
  'cabal stack dune rebar3': {
    commands: table({
      'build test runtest fmt compile eunit ct bench': runner({
        heldOptions: { executes: '--exec', installs: '--copy-bins' },
      }),
      'upload publish': PUBLISHES,
      '*': INSTALLS,
    }),
  },
  'lua luajit Rscript julia elixir': interpreter('-e -E --eval', { options: { suffix: '--project' } }),

  'shellcheck hadolint actionlint bats luacheck busted swiftlint hlint tflint vale typos': RUNNER,
  shfmt: fixer('-w --write'),
  'stylua taplo swiftformat': formatter('--check --lint'),
  'terraform tofu': {
    options: { folder: '-chdir' },
    commands: table({ 'fmt validate version': RUNNER, 'apply destroy': PUBLISHES, '*': SERVICES }),
  },
});
