import { ANY, isPattern, STAR } from '../../marks.ts';
import { reach } from '../call.ts';
import { foundByFd, runFd, runFind } from '../grammars/find.ts';
import { aNumber, filesUnder, someInput, withOnly } from '../prints.ts';
import { has, type Program, table } from '../program.ts';

const PATTERN_OPTIONS = '-e --regexp -f --file --files';
const CONTEXT = '-A -B -C -m --after-context --before-context --max-count';

/** The first operand is the pattern, unless an option gives it. With no path, the search starts here. */
function searcher(anyName: string, { when, ...rest }: Program): Program {
  return {
    operands: ['text', 'search'],
    when: { ...when, [PATTERN_OPTIONS]: { operands: ['search'] } },
    check: (call, parsed) => {
      const isPathless = parsed.operands.length <= (has(parsed, PATTERN_OPTIONS) ? 0 : 1);
      const isRecursive = anyName === STAR || has(parsed, '-r -R --recursive');
      if (isPathless && isRecursive) reach(call, '.', 'search');
    },
    prints: (call, parsed) => {
      const ownOperands = has(parsed, PATTERN_OPTIONS) ? 0 : 1;
      const name = has(parsed, '-. -u --hidden --unrestricted') ? ANY : anyName;
      if (has(parsed, '-l -L --files-with-matches --files')) return filesUnder(ownOperands, name)(call, parsed);
      if (has(parsed, '-c') && parsed.operands.length <= ownOperands) return aNumber(call, parsed);
      return withOnly('-v -i -E -F -e -w -x -z', someInput(ownOperands))(call, parsed);
    },
    ...rest,
  };
}

const FD: Program = {
  options: {
    text: '-e -t -d -E -S -c -j --extension --type --max-depth --min-depth --exclude --size --color --changed-within',
    list: '--search-path',
    folder: '--base-directory',
    flag: '--hidden --unrestricted',
  },
  heldOptions: { followsLinks: '-L --follow', executes: '-x -X --exec --exec-batch' },
  operands: ['text', 'list'],
  check: (call) => reach(call, '.', 'list'),
  prints: withOnly('-e -t -d -E -H -I -g -0 -u --extension --type --max-depth --exclude --hidden --glob', foundByFd),
};

/** Programs that search, list and measure files. */
export const SEARCH = table({
  'grep egrep fgrep zgrep ggrep': searcher(ANY, {
    options: {
      text: `${CONTEXT} -e --regexp -d -D --exclude --exclude-dir --label --binary-files`,
      suffix: '--color --colour --context',
      glob: '--include',
      read: '-f --file --exclude-from',
      flag: '--recursive --files-with-matches',
    },
  }),
  rg: searcher(STAR, {
    options: {
      text: `${CONTEXT} -e --regexp -t -T -r -M -j -d -E --context --type --type-not --replace --max-depth --color --colors
        --sort --sortr --max-columns --max-filesize --encoding --threads --engine`,
      glob: '-g --glob --iglob --type-add',
      read: '-f --file --ignore-file',
      flag: '--pretty --files-with-matches -. --hidden --unrestricted',
    },
    heldOptions: { executes: '--pre --hostname-bin', followsLinks: '-L --follow' },
  }),
  'ag ack': searcher(STAR, {
    options: { text: '--ignore --ignore-dir', glob: '-G' },
    heldOptions: { executes: '--pager --output --ackrc', followsLinks: '-f --follow', hiddenFiles: '-x --files-from' },
  }),
  'ast-grep': {
    options: { text: '-p -l -r --pattern --lang --rewrite' },
    operands: ['search'],
    when: { '-U --update-all -i --interactive': { operands: ['write'], runs: true } },
  },
  find: { grammar: runFind },
  'fd fdfind': { grammar: (call) => runFd(call, FD) },
  'ls eza exa lsd': {
    options: { text: '--ignore --hide', suffix: '--color --sort --time-style' },
    operands: ['list'],
    prints: withOnly('-1 -t -r -d', (_call, { operands }) => {
      if (operands.length === 0) return [STAR];
      return operands.every(isPattern) ? operands : undefined;
    }),
  },
  tree: {
    options: { text: '-L -I -P --filelimit --charset', write: '-o', flag: '--noreport' },
    heldOptions: { followsLinks: '-l', hiddenFiles: '-R --fromfile' },
    operands: ['list'],
  },
  stat: { options: { text: '-c --format --printf' }, operands: ['list'] },
  file: {
    options: { read: '-m' },
    heldOptions: { hiddenFiles: '-f --files-from -C --compile' },
    operands: ['list'],
  },
  du: {
    options: { text: '-d -t -B --max-depth --exclude', read: '-X --exclude-from' },
    heldOptions: { hiddenFiles: '--files0-from' },
    operands: ['list'],
  },
  'df realpath readlink': { operands: ['list'] },
  'cloc tokei scc': { runs: true, operands: ['argument'], heldOptions: { executes: '--extract-with' } },
});
