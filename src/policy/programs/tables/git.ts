import { changesConfig, checkRemote, checkRepository } from '../../confined/git.ts';
import { ANY, DEEP, STAR } from '../../marks.ts';
import { reach } from '../call.ts';
import { transfers } from '../grammars/files.ts';
import { checkAddresses, checkConfig, checkPatch, checkReset, checkSettings, parsedRevision } from '../grammars/git.ts';
import { aNumber, filesUnder, withOnly } from '../prints.ts';
import { has, type Program, table } from '../program.ts';
import { NETWORK, PUBLISHES } from './kinds.ts';

const HISTORY: Program = {
  options: {
    text: `-S -G -n --grep --author --committer --since --until --after --before --max-count --skip --date --diff-filter
      --exclude --glob`,
    suffix: '--format --pretty --color --word-diff-regex -U',
    revision: '-L',
    read: '-O --contents --ignore-revs-file',
    write: '--output',
    flag: '--text',
  },
  heldOptions: { executes: '--ext-diff' },
  operands: ['revision'],
  prints: (_call, parsed) =>
    has(parsed, '--name-only') && !has(parsed, '--format --pretty --line-prefix') ? [`./${DEEP}/${STAR}`] : undefined,
};
const BLAME: Program = {
  ...HISTORY,
  options: { ...HISTORY.options, revision: '', text: '-L --since --date', read: '-S --contents --ignore-revs-file' },
  prints: undefined,
};
const SHOWS: Program = { ...HISTORY, prints: undefined };
const NAMES: Program = { options: { text: '--format --sort --exclude --match' }, operands: ['list'] };
const FILTERS = '--list -l --contains --no-contains --merged --no-merged --points-at';
/** A new branch or tag changes no work. With a filter, the operands are patterns to list. */
const createsName: Program['check'] = (call, parsed) => {
  if (parsed.operands.length > 0 && !has(parsed, FILTERS)) call.inquiry.hasEffects = true;
  reach(call, '.', 'list');
};
const DISCARDS: Program = { hold: 'discards' };
const OVERWRITES: Program = { hold: 'discards', operands: ['move'] };
const CONFIGURES: Program = { hold: 'configures' };
const REMOTE: Program = {
  hold: undefined,
  options: { text: '-b --branch -o --origin --depth' },
  operands: ['text'],
  check: checkRemote,
};

const COMMANDS = table({
  'diff diff-tree diff-index diff-files': HISTORY,
  'log show shortlog whatchanged range-diff cherry cat-file show-branch': SHOWS,
  'rev-list': { ...SHOWS, prints: withOnly('--count -n --max-count --max-parents', aNumber) },
  'blame annotate': BLAME,
  [`status ls-tree describe show-ref for-each-ref name-rev count-objects check-ignore check-attr check-ref-format
    version verify-commit verify-tag`]: NAMES,
  var: { isStrict: true, heldOptions: { secrets: '-l' }, operands: ['text'] },
  'merge-base': { ...NAMES, prints: aNumber },
  'rev-parse': { operands: ['list'], prints: parsedRevision },
  'ls-files': {
    options: { text: '-x --exclude', read: '-X --exclude-from', flag: '--exclude-standard' },
    operands: ['list'],
    prints: withOnly('-z -m -c -o --modified --cached --others --exclude-standard', (call, parsed) => {
      const showsIgnored = has(parsed, '-o --others') && !has(parsed, '--exclude-standard');
      return filesUnder(0, showsIgnored ? ANY : STAR)(call, parsed);
    }),
  },
  grep: {
    options: { text: '-e -A -B -C -m --max-depth', read: '-f' },
    heldOptions: { executes: '-O --open-files-in-pager' },
    operands: ['text', 'revision'],
    when: { '-e -f': { operands: ['revision'] } },
    prints: (call, parsed) => (has(parsed, '-l') ? filesUnder(has(parsed, '-e -f') ? 0 : 1)(call, parsed) : undefined),
  },
  fsck: { isStrict: true, options: { flag: '--full --unreachable --dangling --no-dangling --no-reflogs' } },
  reflog: { ...SHOWS, heldWords: [/^(expire|delete|drop|write)$/, 'rewrites'] },
  'symbolic-ref': { isStrict: true, options: { flag: '-q --quiet --short' }, operands: ['text', 'unexpected'] },
  config: {
    isStrict: true,
    options: {
      flag: '--get --get-all --get-regexp -l --list --local --global --show-origin --show-scope --name-only --bool',
    },
    operands: ['text'],
    heldWords: [/credential|token|password|extraheader/i, 'secrets'],
    check: checkConfig,
  },
  remote: {
    options: { flag: '-v --verbose' },
    check: (call, parsed) => {
      if (parsed.options.length + parsed.operands.length > 0) checkAddresses(call);
    },
    bare: {},
    commands: table({
      'get-url': NAMES,
      'show update prune': NETWORK,
      '*': { ...CONFIGURES, confined: { check: changesConfig } },
    }),
  },
  stash: { commands: table({ 'list show': SHOWS, '*': DISCARDS }) },
  worktree: {
    commands: table({
      list: NAMES,
      add: { ...CONFIGURES, confined: { options: { text: '-b -B --reason' }, operands: ['write', 'text'] } },
      remove: { ...CONFIGURES, confined: { operands: ['removeTree'] } },
      '*': CONFIGURES,
    }),
  },
  submodule: { bare: {}, commands: table({ 'status summary': NAMES, '*': NETWORK }) },
  notes: { bare: {}, commands: table({ 'list show': NAMES }) },

  'add stage': {
    runs: true,
    heldOptions: { hiddenFiles: '--pathspec-from-file', executes: '-e --edit', secrets: '-f --force' },
    operands: ['revision'],
  },
  commit: {
    runs: true,
    options: {
      text: '-m --message --author --date -C -c --fixup --squash --trailer --cleanup',
      suffix: '-S -u',
      flag: '--no-gpg-sign',
      read: '-F --file -t --template',
    },
    heldOptions: { rewrites: '--amend', skipsHooks: '-n --no-verify', hiddenFiles: '--pathspec-from-file' },
    operands: ['revision'],
  },
  branch: {
    isStrict: true,
    options: {
      flag: '-a -r -v -q -t -i --all --remotes --verbose --quiet --track --no-track --show-current --no-color --no-column',
      text: '--format --sort',
      suffix: '--color --column --abbrev',
    },
    heldOptions: { discards: '-d -D --delete', rewrites: '-f --force -m -M --move -C' },
    operands: ['text'],
    check: createsName,
    when: { [FILTERS]: {} },
    confined: { heldWords: [/^(-u|--set-upstream-to|--unset-upstream)(=|$)/, 'configuresGit'] },
    prints: (call, parsed) => (has(parsed, '--show-current') ? aNumber(call, parsed) : undefined),
  },
  tag: {
    isStrict: true,
    options: { flag: '-a --annotate', text: '--format --sort -m --message', read: '-F --file', suffix: '-n' },
    heldOptions: { discards: '-d --delete', rewrites: '-f --force' },
    operands: ['text'],
    check: createsName,
    when: { [FILTERS]: {} },
  },
  checkout: {
    ...OVERWRITES,
    isStrict: true,
    options: { text: '-b', flag: '-q --quiet -t --track --no-track' },
    when: { '-b': { hold: undefined, runs: true, operands: ['text', 'unexpected'] } },
  },
  switch: {
    hold: 'rewrites',
    isStrict: true,
    options: { text: '-c --create', flag: '-q --quiet -t --track --no-track' },
    when: { '-c --create': { hold: undefined, runs: true, operands: ['text'] } },
  },
  restore: {
    ...OVERWRITES,
    isStrict: true,
    when: { '-S --staged': { hold: undefined, runs: true, operands: ['list'] }, '-W --worktree': OVERWRITES },
  },
  mv: { isStrict: true, runs: true, options: { flag: '-v -k -n' }, operands: ['text'], check: transfers('move') },
  rm: {
    isStrict: true,
    runs: true,
    options: { flag: '-q --quiet --ignore-unmatch' },
    heldOptions: { discards: '-f --force' },
    heldWords: [/^:|[*?[]/, 'discards'],
    operands: ['remove'],
    when: { '-r': { operands: ['removeTree'] }, '--cached': { operands: ['list'], heldWords: undefined } },
  },
  apply: {
    isStrict: true,
    options: { flag: '-v --verbose --recount', text: '-p' },
    operands: ['read'],
    check: checkPatch,
    when: {
      '-R --reverse': DISCARDS,
      '-p': { hold: 'hiddenFiles' },
      '--check --stat --numstat --summary': { hold: undefined, check: undefined },
    },
  },
  clean: {
    ...DISCARDS,
    isStrict: true,
    options: { flag: '-d -x -X -f' },
    when: { '-n --dry-run': { hold: undefined, operands: ['list'] } },
  },

  reset: {
    isStrict: true,
    runs: true,
    options: { flag: '-q --quiet' },
    heldOptions: { discards: '--hard --merge --keep', rewrites: '--soft --mixed' },
    operands: ['list'],
    check: checkReset,
  },
  'checkout-index read-tree prune gc': DISCARDS,
  'rebase merge cherry-pick revert am bisect filter-branch filter-repo update-ref replace': { hold: 'rewrites' },
  push: { ...PUBLISHES, confined: REMOTE },
  'send-email send-pack request-pull': PUBLISHES,
  'fetch pull clone ls-remote': { ...NETWORK, confined: REMOTE },
  'lfs subtree': { hold: 'network', confined: { hold: 'unknown', heldWords: [/^(push|pull|fetch|add)$/, 'network'] } },
  'svn daemon': NETWORK,
  'init update-index sparse-checkout maintenance': CONFIGURES,
  'credential credential-store credential-cache': { hold: 'secrets', confined: { hold: 'login' } },
  'difftool mergetool hook': { hold: 'executes' },
});

export const GIT = table({
  git: {
    version: '-v',
    options: {
      flag: '-P --no-pager --no-optional-locks --literal-pathspecs --no-replace-objects',
      folder: '-C',
      text: '-c',
      use: '--git-dir --work-tree',
    },
    heldOptions: { configures: '--git-dir --work-tree' },
    check: (call, parsed) => {
      checkSettings(call, parsed);
      checkRepository(call, parsed);
      reach(call, '.', 'list');
    },
    commands: COMMANDS,
  },
});
