import { isNumeric, isUnknown } from '../../marks.ts';
import { type ShellOutcome, unchanged } from '../../shell/state.ts';
import { hold } from '../call.ts';
import { formatted } from '../prints.ts';
import type { ProgramCall } from '../program.ts';

export function runPrintf(call: ProgramCall): ShellOutcome {
  const [format = '', ...values] = call.args[0] === '--' ? call.args.slice(1) : call.args;
  // `-v` and `%n` assign to a variable, whose name can hide code.
  if (format.startsWith('-v') || isUnknown(format) || /%[-+ #\d.]{0,9}n/.test(format)) hold(call, 'shell', format);
  const conversions = (format.match(/%[^a-z%]*[a-z%]/gi) ?? []).filter((conversion) => conversion !== '%%');
  const takesText = conversions.map((conversion) => /^%[-+ #\d.]*[sbqc]$/.test(conversion));
  // An unknown word may be several, and so shift the values that follow it.
  const isInOrder = !conversions.some((conversion) => /[*$\\]/.test(conversion)) && !values.some(isUnknown);
  for (const [position, value] of values.entries()) {
    const isText = isInOrder ? (takesText[position % takesText.length] ?? true) : takesText.every(Boolean);
    // Where a number is wanted, zsh evaluates the value as arithmetic, which can run code.
    if (!isText && !isNumeric(value.replace('.', ''))) hold(call, 'zsh', value);
  }
  return unchanged(call.state, formatted(call, { options: [], operands: [] }));
}
