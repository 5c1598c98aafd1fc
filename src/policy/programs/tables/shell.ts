import { onlyCwd } from '../../shell/variables.ts';
import { hold } from '../call.ts';
import * as builtins from '../grammars/builtins.ts';
import { runPrintf } from '../grammars/printf.ts';
import {
  runCommandOption,
  runJoined,
  runShell,
  runWithVariables,
  runXargs,
  sourceScript,
  wraps,
} from '../grammars/wrappers.ts';
import { aDate, aNumber, baseName, echoed, folderName, withOnly } from '../prints.ts';
import { table } from '../program.ts';

const SHELL_OPTIONS = /^([-+][euxvECo]+|pipefail|errexit|nounset|xtrace|errtrace|noclobber)$/;

/** The shell's own commands, wrappers around other commands, and programs that print facts about the machine. */
export const SHELL = table({
  cd: { grammar: builtins.changeFolder },
  pushd: { grammar: builtins.pushFolder },
  popd: { grammar: builtins.popFolder },
  exit: { grammar: builtins.exit },
  'break continue': { grammar: builtins.jump },
  export: { grammar: builtins.exportVariables },
  unset: { grammar: builtins.unsetVariables },
  read: { grammar: builtins.readLine },
  printenv: { grammar: builtins.printVariables },
  'test [': { grammar: builtins.testCondition },
  'source .': { grammar: sourceScript },
  set: {
    grammar: (call) =>
      call.args.length > 0 && call.args.every((word) => SHELL_OPTIONS.test(word)) ? undefined : hold(call, 'shell'),
  },
  eval: { hold: 'inline', rest: runJoined },
  trap: {
    hold: 'shell',
    rest: (call, parsed) => runJoined(call, { ...parsed, operands: parsed.operands.slice(0, 1) }),
  },
  'alias unalias shopt setopt enable hash bind complete declare typeset local readonly let mapfile readarray getopts umask ulimit':
    {
      hold: 'shell',
    },

  echo: { isInert: true, prints: echoed },
  printf: { grammar: runPrintf },
  pwd: { isInert: true, prints: withOnly('', ({ state }) => [onlyCwd(state)]) },
  basename: { isInert: true, prints: withOnly('', baseName) },
  dirname: { isInert: true, prints: withOnly('', folderName) },
  nproc: { isInert: true, prints: withOnly('--all', aNumber) },
  seq: { isInert: true, prints: withOnly('-w', aNumber) },
  [`true false : sleep yes expr tr whoami id groups uname uptime free tty locale getconf cal clear which whereis
    type lscpu sw_vers uuidgen factor tput`]: { isInert: true },
  'jobs arch': { isStrict: true, options: { flag: '-l -p' } },
  wait: { operands: ['text'], isStrict: true },
  date: {
    options: { text: '-d --date -v', suffix: '-I --iso-8601 --rfc-3339', read: '-f --file', list: '-r --reference' },
    heldOptions: { system: '-s --set' },
    heldWords: [/^\d{4,}(\.\d\d)?$/, 'system'],
    operands: ['text'],
    prints: aDate,
  },
  hostname: { isStrict: true, options: { flag: '-s -f' } },
  ps: {
    operands: ['text'],
    options: { text: '-o -p -u -C --sort' },
    heldWords: [/^(-?[a-z]*E[a-z]*|[auxw]*e[auxwf]*)$|environ/, 'secrets', 'harmless'],
  },
  'pgrep pidof': { operands: ['text'], heldOptions: { kills: '--signal' } },
  'lsof netstat': { options: { suffix: '-i -s', text: '-p' }, heldOptions: { hiddenFiles: '-D' }, operands: ['text'] },
  ss: { isStrict: true, options: { flag: '-t -u -l -n -p -a' } },

  'bash sh zsh dash ksh': {
    rest: runShell,
    options: { flag: '-c -l -e -u -x -v -n -f -E --login --norc --noprofile --posix', text: '-o' },
    heldOptions: { inline: '-s -i' },
    check: (call, { options }) => {
      for (const { value } of options) if (value && !SHELL_OPTIONS.test(value)) hold(call, 'shell', value);
    },
  },
  env: {
    rest: runWithVariables,
    options: { flag: '-i --ignore-environment', text: '-u --unset -S --split-string', folder: '-C --chdir' },
    heldOptions: { executes: '-S --split-string' },
  },
  command: { rest: wraps(), options: { flag: '-p' }, when: { '-v -V': { isInert: true } } },
  'noglob nocorrect -': { hold: 'zsh', rest: wraps() },
  repeat: { hold: 'zsh', rest: wraps(1) },
  'builtin exec': { rest: wraps() },
  'timeout gtimeout': {
    rest: wraps(1),
    options: { flag: '-v --verbose --foreground --preserve-status', text: '-s --signal -k --kill-after' },
  },
  time: { rest: wraps(), options: { flag: '-p -v -l -a --verbose', text: '-f --format', write: '-o --output' } },
  nice: { rest: wraps(), options: { text: '-n --adjustment' } },
  ionice: { rest: wraps(), options: { text: '-c -n' } },
  stdbuf: { rest: wraps(), options: { text: '-i -o -e' } },
  valgrind: {
    rest: wraps(),
    runs: true,
    options: { flag: '-q -s --leak-check --show-leak-kinds --track-origins --error-exitcode --tool' },
  },
  'xvfb-run': { rest: wraps(), runs: true, options: { flag: '-a --auto-servernum' } },
  xargs: {
    rest: runXargs,
    options: {
      flag: '-0 --null -r --no-run-if-empty -t --verbose -x',
      text: '-I -n -L -P -s -d --max-args --max-lines --max-procs --max-chars --delimiter',
      suffix: '-i -l --replace',
      read: '-a --arg-file',
    },
  },
  'nohup setsid caffeinate': { hold: 'lingers', rest: wraps(), options: { flag: '-f -i' } },
  watch: { hold: 'lingers', rest: runJoined, options: { text: '-n --interval' } },
  'busybox strace ltrace unbuffer chronic parallel': { hold: 'executes', rest: wraps() },
  'flock taskset chrt': { hold: 'executes', rest: wraps(1) },
  script: { hold: 'executes', options: { text: '-c --command' }, check: runCommandOption },
  'sudo doas pkexec run0': { hold: 'privilege', rest: runWithVariables, options: { text: '-u -g -p --user' } },
  chroot: { hold: 'privilege', rest: wraps(1) },
  'su runuser sg': { hold: 'privilege', options: { text: '-c --command' }, check: runCommandOption },
});
