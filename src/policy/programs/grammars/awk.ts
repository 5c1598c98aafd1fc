import { isLiteral, NUMBER } from '../../marks.ts';
import { hold } from '../call.ts';
import type { Parsed, ProgramCall } from '../program.ts';

const REACHES_OUT = /system[\s\\]*\(|getline|ENVIRON|ARGV|SYMTAB|@\s*\w+\s*[("]|@(include|load)/;
const STRING = /"(\\[\s\S]|[^\\"\n])*"/y;
const REGEX = /\/(\\.|[^\\/\n])*\//y;

/** Holds an awk program that can run a command, or read or write a file of its own choosing. */
export function checkAwk(call: ProgramCall, { operands: [text = ''] }: Parsed): void {
  const program = text.replaceAll(NUMBER, '1');
  if (!isLiteral(program) || REACHES_OUT.test(program) || mayRedirect(program)) hold(call, 'executes', program);
}

/** `>` compares everywhere but at the top level of a print statement. */
function mayRedirect(program: string): boolean {
  const firstPrint = program.indexOf('print');
  if (firstPrint === -1 || !/[>|]/.test(program.slice(firstPrint))) return false;
  let previous = '{';
  let printDepth: number | undefined;
  for (let position = 0; position < program.length; position++) {
    const character = program.charAt(position);
    const literal =
      character === '"' ? STRING : character === '/' && /[(,{};!~&|=\n]/.test(previous) ? REGEX : undefined;
    if (literal) {
      literal.lastIndex = position;
      const [text] = literal.exec(program) ?? [];
      // Awks disagree on whether a slash in brackets ends a regex.
      if (text === undefined || (literal === REGEX && /\[[^\]]*$/.test(text.slice(-200).replace(/\\./g, ''))))
        return true;
      position += text.length - 1;
    } else if (character === '#' || (character === '/' && isAmbiguous(program.slice(position, position + 400))))
      return true;
    else if (program.startsWith('print', position)) printDepth ??= 0;
    else if (printDepth !== undefined) {
      if (character === '(') printDepth++;
      if (character === ')') printDepth--;
      if (printDepth <= 0 && /[>|]/.test(character)) return true;
      if (/[;}]/.test(character) || (character === '\n' && /[\w")\]]/.test(previous))) printDepth = undefined;
    }
    if (!/[ \t]/.test(character)) previous = character;
  }
  return false;
}

/** Whether it matters that this slash, taken for a division, may open a regex. */
function isAmbiguous(text: string): boolean {
  return /^\/[^/\n]*["(;}][^/\n]*\//.test(text);
}
