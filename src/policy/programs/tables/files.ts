import { hold } from '../call.ts';
import { applyPatch, copyBlocks, decompresses, packs, transfers, truncates, unpacksInto } from '../grammars/files.ts';
import { aTemporaryFile } from '../prints.ts';
import { type Program, table, valuesOf } from '../program.ts';

const transfer = (access: 'copy' | 'move' | 'link', flag: string): Program => ({
  isStrict: true,
  options: {
    flag: `-f -i -n -v -T --force --interactive --no-clobber --verbose --no-target-directory ${flag}`,
    write: '-t --target-directory',
  },
  operands: ['text'],
  check: transfers(access),
});

/** A mode that sets an id or sticky bit, lets everyone write, or lets nobody in. */
const UNSAFE_MODE =
  /^[+=]?(0*[1-7][0-7]{3}|0*[0-7]{2}[2367]|0{3,4})$|^(?=[-+=,ugoarwxXst]+$)(.{64}|.*[+=][rwxX]*[st]|(.*,)?[ug]*[oa][^,]*[+=][rxX]*[wug])/;

const TAR: Program = {
  isStrict: true,
  options: {
    flag: '-z -j -J -a -v -p -k --gzip --bzip2 --xz --zstd --verbose',
    text: '--exclude --strip-components',
    read: '-f --file',
    list: '-C --directory',
  },
  hold: 'unknown',
  heldWords: [/^(--file=)?[^/]*:/, 'network'],
  operands: ['copy'],
  when: {
    '-t --list': { hold: undefined, operands: ['text'] },
    '-c --create': { hold: undefined, operands: ['copy'], check: packs },
    '-x --extract': { hold: undefined, runs: true, check: unpacksInto('-C --directory') },
  },
};

/** Programs that make, move and remove files. */
export const FILES = table({
  mkdir: {
    options: { text: '-m --mode' },
    operands: ['write'],
    check: (call, parsed) => {
      for (const mode of valuesOf(parsed, '-m --mode'))
        if (UNSAFE_MODE.test(mode)) hold(call, 'privilege', mode, 'held');
    },
  },
  rmdir: { operands: ['write'] },
  touch: { options: { text: '-d -t --date', list: '-r --reference' }, operands: ['write'] },
  'dos2unix unix2dos': { operands: ['write'] },
  truncate: { check: truncates, options: { text: '-s --size' }, operands: ['write'] },
  shred: { hold: 'discards', operands: ['remove'] },
  rm: { operands: ['remove'], when: { '-r -R --recursive': { operands: ['removeTree'] } } },
  unlink: { operands: ['remove'] },
  cp: transfer('copy', '-r -R -a -p -u -P -d --recursive --archive --preserve --update --parents --no-dereference'),
  mv: transfer('move', '-u --update'),
  ln: transfer('link', '-s --symbolic'),
  chmod: {
    operands: ['mode'],
    heldWords: [UNSAFE_MODE, 'privilege', 'held'],
    when: { '-R --recursive': { operands: ['move'] } },
  },
  'chown chgrp chattr setfacl setcap': {
    hold: 'privilege',
    operands: ['write'],
    when: { '-R --recursive': { operands: ['move'] } },
  },
  'gzip gunzip bzip2 bunzip2 xz unxz': {
    operands: ['write'],
    heldOptions: { hiddenFiles: '-r --recursive -S --suffix -N --name --files --files0' },
    check: decompresses,
    when: { '-c --stdout -l --list -t --test': { operands: ['read'], check: undefined } },
  },
  // The first word is a bundle of options even without its dash.
  tar: {
    grammar: (call) => {
      const [first = '', ...args] = call.args;
      return call.run([call.name, first.startsWith('-') ? first : `-${first}`, ...args], call.state, call.input, TAR);
    },
  },
  zip: { isStrict: true, options: { flag: '-r -q -j -9 -X', text: '-x' }, operands: ['write', 'copy'] },
  unzip: {
    isStrict: true,
    options: { flag: '-q -o -n -j', list: '-d' },
    operands: ['read', 'text'],
    check: unpacksInto('-d'),
    when: { '-l -t -p -Z': { check: undefined } },
  },
  zipinfo: { operands: ['read', 'text'] },
  'apply_patch applypatch': { grammar: applyPatch },
  patch: {
    hold: 'hiddenFiles',
    isStrict: true,
    options: { text: '-p', read: '-i', flag: '-R -N -s' },
    operands: ['write', 'read'],
    when: { '--dry-run': { hold: undefined, operands: ['read'] } },
  },
  install: {
    hold: 'hiddenFiles',
    confined: {
      options: { text: '-m -o -g --mode', write: '-t --target-directory' },
      operands: ['text'],
      check: transfers('copy'),
    },
  },
  'rename split csplit mkfifo': { hold: 'hiddenFiles' },
  mktemp: {
    hold: 'hiddenFiles',
    confined: { hold: undefined, runs: true, operands: ['text'], prints: aTemporaryFile },
  },
  dd: { grammar: copyBlocks },
});
