import { isLiteral } from '../../marks.ts';
import { isCredential, isGuarded } from '../../paths/names.ts';
import { noteWritten } from '../../shell/redirects.ts';
import { pathsOf, reach } from '../call.ts';
import { checkAwk } from '../grammars/awk.ts';
import { checkSed } from '../grammars/sed.ts';
import { aNumber, someInput, withOnly } from '../prints.ts';
import { has, type Program, table } from '../program.ts';

const reader = (text = '', rest: Program = {}): Program => ({
  operands: ['read'],
  ...rest,
  options: { text, ...rest.options },
});

const SHOWS_ENVIRONMENT =
  /^(?![\w./-]+\.(jsonl?|ya?ml)$).*?(?<![\w.])(ENV|env|strenv|envsubst|load\w*|import|include|eval|system)\b/s;

/** Programs that read and filter text. */
export const TEXT = table({
  cat: reader('', { prints: withOnly('', ({ input }, { operands }) => (operands.length === 0 ? input : undefined)) }),
  'head tail': reader('-n -c --lines --bytes', { prints: withOnly('-n --lines', someInput()) }),
  'rev zcat bzcat xzcat zstdcat cmp comm sum cksum tsort': reader(),
  'md5sum md5 sha1sum sha224sum sha256sum sha384sum sha512sum shasum b2sum': reader(),
  tac: reader('-s --separator'),
  nl: reader('-b -d -f -h -i -l -n -s -v -w'),
  cut: reader('-b -c -d -f --delimiter --fields --characters --output-delimiter'),
  paste: reader('-d --delimiters'),
  join: reader('-t -1 -2 -j -o -e -a -v'),
  column: reader('-s -c -o -N'),
  'fold fmt expand unexpand pr': reader(),
  od: reader('-A -t -N -j'),
  hexdump: reader('-n -s -e', { options: { read: '-f' } }),
  // `@FILE` stands for the arguments in that file.
  'strings nm size readelf otool c++filt objdump': reader('', {
    heldOptions: { executes: '--plugin' },
    heldWords: [/^@/, 'hiddenFiles'],
  }),
  xxd: reader('-c -g -l -s -o -n', { operands: ['read', 'write'], hasWordOptions: true }),
  'base64 base32': reader('-w --wrap', { options: { write: '-o --output' } }),
  iconv: reader('-f -t --from-code --to-code', { options: { write: '-o --output' } }),
  shuf: reader('-n -i', { options: { write: '-o --output', read: '--random-source' } }),
  'less more': reader('', { isStrict: true, options: { flag: '-N -R -S -F -X' }, heldWords: [/^\+/, 'executes'] }),
  'bat batcat': reader('-l -r -H --language --line-range --style --color --theme --paging', {
    heldOptions: { executes: '--pager' },
  }),
  wc: reader('', {
    operands: ['search'],
    heldOptions: { hiddenFiles: '--files0-from' },
    prints: (call, parsed) =>
      parsed.operands.length === 0 && parsed.options.length === 1 ? aNumber(call, parsed) : undefined,
  }),
  sort: reader('-k -t -S --key --field-separator', {
    options: { write: '-o --output -T --temporary-directory', read: '--random-source' },
    heldOptions: { executes: '--compress-program', hiddenFiles: '--files0-from' },
    prints: withOnly('-u -r -n -V -z -f', someInput()),
  }),
  uniq: reader('-f -s -w', { operands: ['read', 'write'], prints: withOnly('-u -d', someInput()) }),
  'diff colordiff diff3': reader('-I -x -F -L -W --exclude --label --ignore-matching-lines', {
    operands: ['copy'],
    options: { read: '-X --exclude-from --from-file --to-file' },
    heldOptions: { executes: '--diff-program' },
  }),
  bc: reader(),
  xmllint: reader('--xpath', {
    options: { write: '-o --output' },
    heldOptions: { executes: '--shell' },
    heldWords: [/^\w+:\/\//, 'network'],
  }),
  tee: {
    operands: ['write'],
    check: ({ inquiry, state, input }, { operands }) => noteWritten(inquiry, state, operands, input),
  },
  'sed gsed': {
    isStrict: true,
    options: {
      flag: '-n -E -r -s -u -z --quiet --silent --regexp-extended --null-data --separate --posix --sandbox --debug',
      text: '-e --expression -l',
      suffix: '-i -I --in-place',
      read: '-f --file',
    },
    heldOptions: { executes: '-f --file' },
    operands: ['text'],
    check: checkSed,
  },
  'awk gawk mawk nawk': {
    isStrict: true,
    options: { text: '-F -v --field-separator --assign', read: '-f' },
    heldOptions: { executes: '-f' },
    operands: ['text', 'read'],
    check: checkAwk,
  },
  'jq gojq jaq': {
    options: { pair: '--arg --argjson', text: '--indent --rawfile --slurpfile', read: '-L', flag: '--args' },
    heldOptions: { executes: '-f --from-file' },
    heldWords: [SHOWS_ENVIRONMENT, 'secrets'],
    operands: ['text', 'read'],
    when: { '--rawfile --slurpfile': { operands: ['read'] } },
  },
  yq: {
    options: { text: '-o -p -I --output-format --input-format' },
    heldOptions: { hiddenFiles: '-s --split-exp', executes: '--from-file' },
    heldWords: [SHOWS_ENVIRONMENT, 'secrets'],
    operands: ['text'],
    when: { '-i --inplace --in-place': {} },
    // The expression may be left out, so any operand may be a file. `.a.b` is one only if it is there.
    check: (call, parsed) => {
      const isExpression = (word: string) =>
        /^\.\w[^/]*$/.test(word) &&
        isLiteral(word) &&
        !isCredential(word) &&
        !isGuarded(word) &&
        !pathsOf(call, word).some((path) => call.inquiry.disk.stat(path));
      const access = has(parsed, '-i --inplace --in-place') ? 'write' : 'read';
      for (const word of parsed.operands) if (!isExpression(word)) reach(call, word, access);
    },
  },
});
