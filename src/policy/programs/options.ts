import { isPattern } from '../marks.ts';
import { wordsIn } from '../paths/names.ts';
import type { Option, Parsed, Program } from './program.ts';

type Index = Map<string, Option>;

const INDEXES = new WeakMap<Program, Index>();

/**
 * Sorts arguments into options and operands. An option that is not listed is taken to have no value,
 * so that whatever follows it is still judged.
 */
export function parseArguments(program: Program, args: string[]): Parsed {
  const index = indexOf(program);
  const parsed: Parsed = { options: [], operands: [] };
  const pending = args.toReversed();
  for (let word = pending.pop(); word !== undefined; word = pending.pop()) {
    const isOperand = word === '-' || !word.startsWith('-');
    if (word === '--' || (isOperand && (program.commands || program.rest))) {
      parsed.operands = parsed.operands.concat(isOperand ? [word] : [], pending.reverse());
      break;
    }
    if (isOperand) {
      parsed.operands.push(word);
      continue;
    }
    for (const option of optionsIn(word, index, program)) {
      const { role = 'flag' } = option;
      if (role === 'pair') pending.splice(-2);
      else if (role !== 'flag' && role !== 'suffix' && option.value === undefined) {
        option.value = pending.pop();
        // All but the first match of a glob become operands.
        if (option.value !== undefined && isPattern(option.value)) pending.push(option.value);
      }
      parsed.options.push(option);
    }
  }
  return parsed;
}

function optionsIn(word: string, index: Index, { hasWordOptions }: Program): Option[] {
  const equals = word.indexOf('=');
  const [name, value] = equals === -1 ? [word, undefined] : [word.slice(0, equals), word.slice(equals + 1)];
  const listed = index.get(name) ?? (hasWordOptions ? index.get(name.slice(1)) : undefined);
  if (listed) return [{ ...listed, value }];
  if (name.startsWith('--')) return [abbreviated(name, value, index) ?? { name, value }];
  if (hasWordOptions || /^-[\d\uFDD1]+$/.test(word)) return [{ name: word }];
  const options: Option[] = [];
  for (let position = 1; position < word.length; position++) {
    const letter = index.get(`-${word[position]}`);
    if (!letter && !/[a-z\d]/i.test(word.charAt(position))) return [...options, { name: word }];
    if (letter?.role && letter.role !== 'flag') {
      return [...options, { ...letter, value: word.slice(position + 1) || undefined }];
    }
    options.push({ ...(letter ?? { name: `-${word[position]}` }) });
  }
  return options;
}

/** Many programs take `--out` for `--output`. A guess may tighten the verdict, but hides no word from it. */
function abbreviated(name: string, value: string | undefined, index: Index): Option | undefined {
  const candidates = [...index.values()].filter((option) => option.name.startsWith(name));
  const guess = candidates.find(({ why }) => why) ?? candidates.find(({ role }) => role !== 'text') ?? candidates[0];
  if (!guess || guess.why) return guess && { ...guess, value };
  return { ...guess, value, role: guess.role === 'text' || guess.role === 'pair' ? undefined : guess.role };
}

function indexOf(program: Program): Index {
  const known = INDEXES.get(program);
  if (known) return known;
  const index: Index = new Map();
  for (const name of Object.keys(program.when ?? {}).flatMap(wordsIn)) index.set(name, { name, role: 'flag' });
  for (const [why, name] of listed(program.heldOptions)) index.set(name, { name, why, role: 'flag' });
  for (const [role, name] of listed(program.options)) index.set(name, { ...index.get(name), name, role });
  INDEXES.set(program, index);
  return index;
}

function listed<Key extends string>(lists: Partial<Record<Key, string>> = {}): [Key, string][] {
  const pairs: [Key, string][] = [];
  for (const key in lists) for (const name of wordsIn(lists[key] ?? '')) pairs.push([key, name]);
  return pairs;
}
