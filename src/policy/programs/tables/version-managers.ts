import { hold } from '../call.ts';
import { wraps } from '../grammars/wrappers.ts';
import { type Program, table } from '../program.ts';
import { checkRole } from '../roles.ts';
import { INSTALLS, REPORT, runner } from './kinds.ts';

const EXEC: Program = { runs: true, rest: wraps() };
const REPORTS = { 'current list ls version versions which where': { ...REPORT, isStrict: true } };
/** The rest of a version manager's work. Versions are installed in the home folder, from hosts that are no registry. */
const SWITCHES: Program = {
  ...INSTALLS,
  confined: {
    check: (call) => {
      if (/ (i|install|uninstall|upgrade|update|self-update|global)( |$)/.test([call.name, call.args[0]].join(' ')))
        hold(call, 'system');
    },
  },
};
const VERSION = /^(v?\d[\d.]*|lts[/-][a-z]+|node|default|system|stable|beta|nightly)$/;
const PACKAGE_MANAGER = /^(npm|npx|pnpm|pnpx|yarn)$/;
/** `mise test` is short for `mise run test`, but mise's own commands come first, and some of them install. */
const MISE_SHORTHAND = /^(test|lint|build|check|typecheck|format)(:|$)/;

/** Runs the command that follows the number or name of an installed version. */
const EXEC_WITH_VERSION: Program = {
  runs: true,
  rest: (call, parsed) => {
    if (!VERSION.test(parsed.operands[0] ?? '')) hold(call, 'unknown', parsed.operands[0]);
    return wraps(1)(call, parsed);
  },
};

const MISE_OPTIONS = { flag: '-q --quiet -v --verbose --silent --raw', text: '-j --jobs', folder: '-C --cd' };
const MISE_RUN = runner({
  options: { ...MISE_OPTIONS, text: `${MISE_OPTIONS.text} -o --output` },
  heldOptions: { executes: '-s --shell', installs: '-t --tool -y --yes', configures: '-E --env -P --profile' },
  operands: ['target', 'order'],
  check: (call, { operands: [first = ''] }) => {
    // `:::` starts another task.
    const others = call.args.filter((_word, position) => call.args[position - 1] === ':::');
    for (const task of others) checkRole(call, 'target', task);
    // mise expands patterns in a task's name.
    for (const task of [first, ...others]) if (/[?[{]|\.\.\./.test(task)) hold(call, 'unnamed', task);
  },
});

/** Programs that pick a tool's version. What they run is judged as itself, and the rest of their work installs. */
export const VERSION_MANAGERS = table({
  mise: {
    options: MISE_OPTIONS,
    commands: table({
      ...REPORTS,
      'run r': MISE_RUN,
      'tasks task': { bare: REPORT, commands: table({ 'ls info deps': REPORT, 'run r': MISE_RUN }) },
      'exec x': {
        runs: true,
        options: MISE_OPTIONS,
        rest: (call, { operands }) => {
          // The words before `--` are tools to install.
          const own = call.args.slice(0, call.args.length - operands.length);
          if (own.includes('--')) return wraps()(call, { options: [], operands });
          hold(call, 'installs');
          return wraps()(call, { options: [], operands: operands.slice(operands.indexOf('--') + 1) });
        },
      },
      'env e set': { hold: 'secrets' },
    }),
    rest: (call, { operands }) =>
      call.run(
        [call.name, ...operands],
        call.state,
        call.input,
        MISE_SHORTHAND.test(operands[0] ?? '') ? MISE_RUN : SWITCHES,
      ),
  },
  corepack: {
    version: '-v',
    runs: true,
    rest: (call, { operands: [name = '', ...args] }) => {
      const unversioned = name.replace(/@.*/s, '');
      if (!PACKAGE_MANAGER.test(name)) hold(call, 'installs', name);
      return PACKAGE_MANAGER.test(unversioned) ? call.run([unversioned, ...args], call.state, call.input) : undefined;
    },
  },
  fnm: { commands: table({ ...REPORTS, exec: { ...EXEC, options: { argument: '--using' } }, '*': SWITCHES }) },
  nvm: { commands: table({ ...REPORTS, exec: EXEC_WITH_VERSION, '*': SWITCHES }) },
  volta: {
    commands: table({
      ...REPORTS,
      run: {
        ...EXEC,
        options: { text: '--node --npm --pnpm --yarn' },
        heldOptions: { installs: '--node --npm --pnpm --yarn' },
      },
      '*': SWITCHES,
    }),
  },
  'asdf pyenv rbenv nodenv goenv jenv': { commands: table({ ...REPORTS, exec: EXEC, '*': SWITCHES }) },
  rustup: { commands: table({ 'show which': REPORT, run: EXEC_WITH_VERSION, '*': SWITCHES }) },
});
