import { basename } from 'node:path';
import { diffArrays } from 'diff';
import { LIMITS } from '../../core/limits.ts';

// Some files hold code and checks together: Rust's inline tests, doctests, a Makefile, a script that tests itself.

/** How many lines the block of checks that starts at this line has; 0 if none starts there. */
type BlockFinder = (lines: string[], start: number) => number;

interface Piece {
  text: string;
  isCheck: boolean;
}

export interface FileUse {
  isRunByCheck: boolean;
  runsDoctests: boolean;
  /** Every word of the check's commands. */
  words: Set<string>;
}

const RUST_TEST = /^\s*#\[(cfg\((all\()?test\b|(\w+::)*(test|rstest|test_case)\b)/;
const RUST_LITERAL = /"(\\.|[^"\\])*"|'(\\.|[^'\\])'|\/\/.*/g;
const DOC_FENCE = /^\s*\/\/[/!]\s*```/;
const CHECK_TARGET = /^(tests?|check|verify|lint|ci|spec|e2e|unit|integration|typecheck)([-_]\w+)?$/;
const CHECK_VARIABLE = /^(\.IGNORE|(export )?(\w*(TEST|CHECK|LINT|RUNNER)\w*|SHELL|MAKEFLAGS)\s*[:?+]?=)/;
const INI_SECTION = /^\[(tool:pytest|coverage:.*|flake8|mypy.*)\]/;
const ASSERTION =
  /\b(assert\w*|expect)\b|\b(exit|Exit)[ (]1\b|^set -\w*e|^(\[|(test|diff|cmp|grep -q) )|\b(pytest|unittest|jest|vitest|mocha|(npm|pnpm|yarn|go|cargo|make)( run)? test|node --test)\b|\btests?\//;

/** Undefined for a file that holds no checks. */
export function blockFinderFor(path: string, { isRunByCheck, runsDoctests, words }: FileUse): BlockFinder | undefined {
  const name = basename(path);
  if (name.endsWith('.rs')) return (lines, start) => rustItem(lines, start) || docExample(lines, start);
  if (/^([Mm]akefile|[Jj]ustfile)$/.test(name)) return (lines, start) => makeRule(lines, start, words);
  if (name === 'setup.cfg')
    return (lines, start) => (INI_SECTION.test(lines[start] ?? '') ? lengthUntil(lines, start, /^\[/) : 0);
  if (runsDoctests && /\.(py|rst|md|txt)$/.test(name))
    return (lines, start) => (/^\s*>>> /.test(lines[start] ?? '') ? lengthUntil(lines, start, /^\s*($|"""|''')/) : 0);
  return isRunByCheck ? assertion : undefined;
}

export function checksIn(text: string, find: BlockFinder): string[] {
  return piecesOf(text, find).flatMap(({ text, isCheck }) => (isCheck ? text : []));
}

/** The code of one version of a file with the checks of another. Checks that only `code` has stay. */
export function withChecksOf(code: string, checks: string, find: BlockFinder): string {
  const [wanted, present] = [piecesOf(checks, find), piecesOf(code, find)];
  const partners = partnersOf(present, wanted);
  const placed = new Set(partners.values());
  const target = present.map((piece) => partners.get(piece) ?? piece);
  // A block with no partner goes where the lines around it suggest, in place of any new block there.
  const isLoose = (piece: Piece) => piece.isCheck && !placed.has(piece);
  const comparator = (a: Piece, b: Piece) => (a.isCheck || b.isCheck ? a === b : a.text === b.text);
  const parts = wanted.some(isLoose)
    ? diffArrays(wanted, target, { comparator, maxEditLength: LIMITS.diffSearchLines })
    : [{ added: false, removed: false, value: target }];
  if (!parts) return checks;
  const pieces: Piece[] = [];
  let owed: Piece[] = [];
  for (const { added, removed, value } of parts) {
    if (removed) {
      owed = value.filter(isLoose);
      continue;
    }
    const at = added && owed.length > 0 ? value.findIndex(isLoose) : -1;
    if (at !== -1) pieces.push(...value.slice(0, at), ...owed, ...value.slice(at).filter((piece) => !isLoose(piece)));
    else pieces.push(...(added ? [...value, ...owed] : [...owed, ...value]));
    owed = [];
  }
  return [...pieces, ...owed].map(({ text }) => text).join('\n');
}

/** Pairs the blocks of two versions: those that are the same, then those with the same heading, such as `mod tests {`. */
function partnersOf(present: Piece[], wanted: Piece[]): Map<Piece, Piece> {
  const headingOf = ({ text }: Piece) =>
    text
      .split('\n')
      .find((line) => !/^\s*#\[/.test(line))
      ?.trim() ?? text;
  const partners = new Map<Piece, Piece>();
  const free = new Set(wanted.filter(({ isCheck }) => isCheck));
  for (const keyOf of [({ text }: Piece) => text, headingOf]) {
    const byKey = new Map<string, Piece[]>();
    for (const piece of free) byKey.set(keyOf(piece), [...(byKey.get(keyOf(piece)) ?? []), piece]);
    for (const piece of present.filter((each) => each.isCheck && !partners.has(each))) {
      const partner = byKey.get(keyOf(piece))?.shift();
      if (partner && free.delete(partner)) partners.set(piece, partner);
    }
  }
  return partners;
}

/** A block is one piece, so that no line of code can land inside it. */
function piecesOf(text: string, find: BlockFinder): Piece[] {
  const lines = text.split('\n');
  const pieces: Piece[] = [];
  for (let start = 0; start < lines.length; ) {
    const length = find(lines, start);
    pieces.push({ text: lines.slice(start, start + (length || 1)).join('\n'), isCheck: length > 0 });
    start += length || 1;
  }
  return pieces;
}

function rustItem(lines: string[], start: number): number {
  const attributes = /^\s*#\[/.test(lines[start] ?? '') ? lengthUntil(lines, start, /^(?!\s*#\[)/) : 0;
  if (!lines.slice(start, start + attributes).some((line) => RUST_TEST.test(line))) return 0;
  let depth = 0;
  for (let index = start; index < lines.length; index++) {
    const code = (lines[index] ?? '').replace(RUST_LITERAL, '').trimEnd();
    depth += openedIn(code);
    if (depth <= 0 && /[;},]$/.test(code)) return index - start + 1;
  }
  return lines.length - start;
}

function docExample(lines: string[], start: number): number {
  return DOC_FENCE.test(lines[start] ?? '') ? lengthUntil(lines, start, DOC_FENCE) + 1 : 0;
}

function makeRule(lines: string[], start: number, words: Set<string>): number {
  const line = lines[start] ?? '';
  if (CHECK_VARIABLE.test(line)) return 1;
  const target = /^([\w.-]+)\s*:(?!=)/.exec(line)?.[1] ?? '';
  const isNamed = words.has(target) && !/^(all|build|install)$|\./.test(target);
  return CHECK_TARGET.test(target) || isNamed ? lengthUntil(lines, start, /^(?![\t ])/) : 0;
}

/** With the lines that its brackets reach over. */
function assertion(lines: string[], start: number): number {
  const line = lines[start] ?? '';
  if (!ASSERTION.test(line) || /\b(import|require)\b/.test(line)) return 0;
  let end = start + 1;
  for (let depth = openedIn(line); depth > 0 && end < lines.length; end++) depth += openedIn(lines[end] ?? '');
  return end - start;
}

/** How many more brackets the text opens than it closes. */
export function openedIn(code: string): number {
  return code.replace(/[^([{]/g, '').length - code.replace(/[^)\]}]/g, '').length;
}

function lengthUntil(lines: string[], start: number, end: RegExp): number {
  let next = start + 1;
  while (next < lines.length && !end.test(lines[next] ?? '')) next++;
  return next - start;
}
