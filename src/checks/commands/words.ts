import { basename } from 'node:path';
import { distance } from 'fastest-levenshtein';

/** False where the shell has yet to fill something in. */
export function isKnown(word: string): boolean {
  return !/[$`*?{]|^~|\[.*\]/.test(word.slice(0, 1000));
}

/** `./node_modules/.bin/jest`, `jest@30` and `jest.cmd` are all `jest`, and `python3.12` is `python`. */
export function programOf([first = '']: readonly string[]): string {
  return basename(first)
    .replace(/(?<=.)@[^@]*$|\.(exe|cmd)$/, '')
    .replace(/^(python|pypy)[\d.]*$/, 'python');
}

interface Options {
  /** In order. An option without a value has an empty one. */
  given: [name: string, value: string][];
  operands: string[];
}

/** Reads options up to the first operand, or with `isMixed` up to `--`. `valued` lists those that take the next word. */
export function readOptions(args: readonly string[], valued: string, isMixed = false): Options {
  const takesValue = new Set(valued.split(' '));
  const given: Options['given'] = [];
  const operands: string[] = [];
  let index = 0;
  for (; index < args.length; index++) {
    const word = args[index] ?? '';
    const equals = word.indexOf('=');
    if (word === '--') {
      index++;
      break;
    }
    if (!word.startsWith('-') || word === '-') {
      if (!isMixed) break;
      operands.push(word);
    } else if (takesValue.has(word)) given.push([word, args[++index] ?? '']);
    else if (equals !== -1) given.push([word.slice(0, equals), word.slice(equals + 1)]);
    else if (takesValue.has(word.slice(0, 2))) given.push([word.slice(0, 2), word.slice(2)]);
    else given.push([word, '']);
  }
  return { given, operands: operands.concat(args.slice(index)) };
}

export function valuesOf({ given }: Options, names: string): string[] {
  const wanted = names.split(' ');
  return given.filter(([name]) => wanted.includes(name)).map(([, value]) => value);
}

export function hasOption(options: Options, names: string): boolean {
  return valuesOf(options, names).length > 0;
}

export function didYouMean(typed: string, known: readonly string[]): string | undefined {
  const letters = (word: string) => [...word].sort().join('');
  const near = known.filter((name) => name !== typed && Math.abs(name.length - typed.length) <= 2);
  // Two swapped letters are the likeliest slip, though they are two edits.
  const scored = near.map((name) => {
    const edits = distance(typed, name);
    return { name, edits: edits === 2 && letters(name) === letters(typed) ? 0.5 : edits };
  });
  const [best] = scored.filter(({ edits }) => edits <= (typed.length > 5 ? 2 : 1)).sort((a, b) => a.edits - b.edits);
  return best && `Did you mean "${best.name}"?`;
}
