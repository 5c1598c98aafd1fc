import type { ShellOutcome } from '../../shell/state.ts';
import { hold, reach } from '../call.ts';
import { runInEnvironment, runsModule } from '../grammars/packages.ts';
import { isPlainOption } from '../option-words.ts';
import type { ProgramCall } from '../program.ts';
import { has, type Parsed, type Program, type ProgramTable, table, valuesOf } from '../program.ts';
import { runScript } from '../scripts.ts';
import {
  FACTS,
  fixer,
  formatter,
  INSTALLS,
  INSTALLS_OUTSIDE,
  interpreter,
  NETWORK,
  PUBLISHES,
  REPORT,
  RUNNER,
  runner,
  SERVICES,
  TASKS,
  WORKS_INSIDE,
} from './kinds.ts';

/** Everything after `-m NAME` belongs to the module, so `-m` is read as a flag before the first operand. */
function runScriptOrModule(call: ProgramCall, parsed: Parsed): ShellOutcome | undefined {
  if (!has(parsed, '-m')) return runScript(call, parsed);
  const [attached] = valuesOf(parsed, '-m');
  const start = call.args.findIndex((word) => attached !== undefined && word.endsWith(`m${attached}`));
  const operands = attached === undefined ? parsed.operands : [attached, ...call.args.slice(start + 1)];
  return runsModule(MODULES)(call, { options: [], operands });
}

const PLAIN_X_OPTION =
  /^(dev|utf8|importtime|faulthandler|tracemalloc|showrefcount|warn_default_encoding|frozen_modules|int_max_str_digits|gil)(=\w+)?$/;

const PIP: Program = {
  version: '-V',
  options: { flag: '-q -v --quiet --disable-pip-version-check' },
  commands: table({
    'list show freeze check tree': {
      ...FACTS,
      options: { write: '--log --log-file --local-log', argument: '--python --path' },
      heldOptions: { network: '-o --outdated -u --uptodate' },
      confined: { heldOptions: {} },
    },
    '*': { ...INSTALLS, confined: { heldWords: [/^--(user|system|break-system-packages)$/, 'system'] } },
  }),
};

const DJANGO: Program = {
  commands: table({
    [`test check makemigrations showmigrations sqlmigrate makemessages compilemessages startapp help version runserver
      spectacular`]: runner({ options: { text: '-k' } }),
    'shell shell_plus': { hold: 'inline' },
    '*': SERVICES,
  }),
};

const SPHINX = runner({ heldWords: [/linkcheck$/, 'network'] });
const VENV = runner({ heldOptions: { discards: '--clear', installs: '--upgrade-deps --seed' } });

const TOOLS = table({
  'pytest py.test': runner({
    options: { text: '-k -m -r --deselect', warnings: '-W --pythonwarnings', removeTree: '--basetemp' },
    heldOptions: { publishes: '--pastebin', network: '--tx', inline: '--trace' },
    heldWords: [/addopts=./, 'executes'],
  }),
  pylint: runner({ heldOptions: { inline: '--init-hook --evaluation' } }),
  [`flake8 pyright basedpyright pyflakes pycodestyle pydocstyle bandit vulture radon pytype ty pyrefly nose2 nosetests
    behave robot sphinx-apidoc pdoc cython cythonize yamllint deptry lint-imports pyreverse interrogate`]: RUNNER,
  'sphinx-build': SPHINX,
  'mypy dmypy': runner({ heldOptions: { installs: '--install-types', inline: '-c --command' } }),
  'black isort': formatter('--check --check-only --diff', { options: { argument: '--config --settings-path' } }),
  'autopep8 yapf autoflake docformatter': fixer('-i --in-place', {
    options: { flag: '--remove-all-unused-imports --remove-unused-variables' },
  }),
  codespell: fixer('-w --write-changes'),
  ruff: runner({
    check: (call, parsed) => {
      const [command, ...paths] = parsed.operands;
      const isFixing = command === 'format' ? !has(parsed, '--check --diff') : has(parsed, '--fix');
      if (isFixing) for (const path of paths) reach(call, path, 'write');
    },
  }),
  'tox nox': runner({
    options: { task: '-e -s --session --sessions', text: '-k' },
    operands: ['order'],
    // What follows `--` goes to the test runner.
    check: (call, { operands }) => {
      for (const word of operands) if (word.startsWith('--') && !isPlainOption(word)) hold(call, 'unknown', word);
    },
    heldOptions: { executes: '-x --override', installs: '--devenv' },
    heldWords: [/^(exec|e|devenv|d)$/, 'executes'],
  }),
  coverage: {
    commands: table({
      run: {
        rest: runScriptOrModule,
        options: {
          flag: '-a -p --append --branch --parallel-mode',
          suffix: '-m',
          argument: '--source --rcfile --data-file',
          text: '--omit --include',
        },
      },
      'report xml json lcov combine erase annotate': RUNNER,
      html: runner({ options: { removeTree: '-d --directory' } }),
    }),
  },
  mkdocs: {
    commands: table({ 'build serve': runner({ options: { removeTree: '-d --site-dir' } }), 'gh-deploy': PUBLISHES }),
  },
  'pre-commit': { commands: table({ 'run validate-config': RUNNER, '*': INSTALLS }) },
  'django-admin manage.py': DJANGO,
  'setup.py': {
    options: { flag: '-q' },
    commands: table({
      'build build_ext build_py sdist bdist_wheel test check egg_info clean': runner({
        operands: ['task'],
        heldWords: [/^(develop|register)$/, 'installs'],
      }),
      'upload register': PUBLISHES,
      '*': INSTALLS,
    }),
  },
  alembic: {
    commands: table({ 'history heads show branches revision': runner({ options: { text: '-m' } }), '*': SERVICES }),
  },
  'invoke inv': TASKS,
  twine: { commands: table({ check: RUNNER, '*': PUBLISHES }) },
  pip: PIP,
});

const MODULES: ProgramTable = new Map([
  ...TOOLS,
  ...table({
    unittest: runner({ options: { text: '-k' } }),
    'py_compile compileall tabnanny build nose ast dis tokenize site sysconfig platform': RUNNER,
    doctest: runner({ operands: ['use'], options: { text: '-o' } }),
    sphinx: SPHINX,
    venv: VENV,
    'json.tool': { operands: ['read', 'write'], options: { text: '--indent' } },
    'cProfile profile': { rest: runScriptOrModule, options: { suffix: '-m', text: '-s', write: '-o' } },
    django: DJANGO,
    'timeit pdb code asyncio runpy': { hold: 'inline' },
    'http.server': { ...NETWORK, confined: WORKS_INSIDE },
    'smtplib ftplib webbrowser': NETWORK,
    ensurepip: INSTALLS,
  }),
]);

const RUN: Program = {
  runs: true,
  options: {
    flag: `-q --quiet --frozen --locked --no-sync --offline --all-extras --all-groups --all-packages --dev --no-dev --active
      --no-project`,
    text: '--extra --group --package --with',
    argument: '-p --python',
    use: '--project --env-file',
    folder: '--directory',
    suffix: '-m',
  },
  heldOptions: { installs: '--with' },
  rest: (call, parsed) =>
    has(parsed, '-m') || parsed.operands[0]?.endsWith('.py')
      ? runScriptOrModule(call, parsed)
      : runInEnvironment(call, parsed),
};

export const PYTHON: ProgramTable = new Map([
  ...TOOLS,
  ...table({
    'python pypy py': interpreter('-c', {
      version: '-V',
      rest: runScriptOrModule,
      options: { flag: '-u -B -b -O -E -I -s -S -q -v -P -d', text: '-X', warnings: '-W', suffix: '-m' },
      check: (call, parsed) => {
        for (const value of valuesOf(parsed, '-X'))
          if (!PLAIN_X_OPTION.test(value)) hold(call, 'unknown', `-X ${value}`);
      },
    }),
    'uv poetry pipenv pdm rye hatch pixi': {
      version: '-V',
      options: { flag: '-q --quiet --offline', use: '-C -P --project', folder: '--directory' },
      commands: table({
        run: RUN,
        pip: PIP,
        'build check test fmt lint format': RUNNER,
        venv: VENV,
        'show tree graph': {
          ...REPORT,
          heldOptions: { network: '-o --outdated -l --latest' },
          confined: { heldOptions: {} },
        },
        env: { commands: table({ 'info list': REPORT }) },
        publish: PUBLISHES,
        'tool python self': { ...INSTALLS, confined: { heldWords: [/^((un)?install|upgrade|update)$/, 'system'] } },
        '*': INSTALLS,
      }),
    },
    'conda mamba micromamba': { commands: table({ 'list info': REPORT, '*': INSTALLS_OUTSIDE }) },
  }),
]);
