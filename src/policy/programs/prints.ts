// What programs print, as far as it matters to a `$(…)` or to `xargs`.
import { posix } from 'node:path';
import { ANY, DEEP, isLiteral, isPattern, isUnknown, markGlob, NUMBER, STAR, UNKNOWN } from '../marks.ts';
import { looksLikeFile, wordsIn } from '../paths/names.ts';
import type { Output } from '../shell/state.ts';
import type { ProgramCall } from './program.ts';
import { type Parsed, valuesOf } from './program.ts';

type Printer = (call: ProgramCall, parsed: Parsed) => Output;

export const aNumber: Printer = () => [NUMBER];

/** Prints as `printer` does, unless an option beyond these changes the form. */
export function withOnly(names: string, printer: Printer): Printer {
  const plain = wordsIn(names);
  return (call, parsed) =>
    parsed.options.every(({ name }) => plain.includes(name) || /^-\d+$/.test(name)) ? printer(call, parsed) : undefined;
}

/** Some of the lines of its input. That is known only of a list of files, of which any part is a list of files. */
export function someInput(ownOperands = 0): Printer {
  return ({ input }, { operands }) => (operands.length === ownOperands && input?.some(isPattern) ? input : undefined);
}

/** Files under the operands. Only `grep` and `find` turn up hidden ones unasked. */
export function filesUnder(ownOperands: number, anyName = STAR): Printer {
  return (_call, parsed) => {
    const globs = valuesOf(parsed, '--include -g --glob').filter((glob) => /^[\w*.-]+$/.test(glob));
    const names = globs.length > 0 ? globs.map((glob) => markGlob(glob, ANY)) : [anyName];
    const roots = parsed.operands.slice(ownOperands);
    return (roots.length > 0 ? roots : ['.']).flatMap((root) => {
      if (/^[\w.-]*\*[\w*.-]*$/.test(root)) return [`./${DEEP}/${markGlob(root, ANY)}`];
      const under = names.map((name) => `${markGlob(root, ANY)}/${DEEP}/${name}`);
      return looksLikeFile(root) ? [markGlob(root, ANY)] : under;
    });
  };
}

/** Shells differ over options and escapes. The text is then kept beside the unknown, for a shell that may be fed it. */
export const echoed: Printer = ({ args }) => {
  const text = args.join(' ');
  return /^-|\\/.test(text) ? [UNKNOWN, text.replace(/^-[neE]+ /, '')] : [text];
};

export const formatted: Printer = ({ args: [format = '', ...args] }) => {
  if (/^%s\\n$/.test(format)) return args;
  const text = format.replaceAll('\\n', '\n').replace(/\n$/, '');
  return /[%\\]/.test(text) || !isLiteral(text) ? undefined : [text];
};

export const baseName: Printer = (_call, { operands: [path = '', suffix] }) =>
  isUnknown(path) || (suffix && !path.endsWith(suffix)) ? undefined : [posix.basename(path, suffix)];

export const folderName: Printer = (_call, { operands }) =>
  operands.some(isUnknown) ? undefined : operands.map((path) => posix.dirname(path));

export const aTemporaryFile: Printer = withOnly(
  '-d -q -t -u --directory',
  (_call, { operands: [template], options }) => {
    const name = (template ?? 'tmp.XXX').replace(/X{3,}/, NUMBER);
    return [template === undefined || options.some((option) => option.name === '-t') ? `/tmp/${name}` : name];
  },
);

export const aDate: Printer = (_call, { operands: [format] }) =>
  format && /^\+(%[YmdHMSsFTjyN]|[\w:-])+$/.test(format) ? [format === '+%s' ? NUMBER : `${NUMBER}_`] : undefined;
