// An expanded word is a string in which Unicode noncharacters stand for what is known only at run time.

/** Any text at all: an option, a path outside the workspace, a command. */
export const UNKNOWN = '\uFDD0';
/** A number, date or hash. */
export const NUMBER = '\uFDD1';
/** A number that a shell may leave unset, as zsh does `PIPESTATUS`. */
export const NUMBER_OR_NOTHING = NUMBER.repeat(3);
/** A shell's `*`, which matches no leading dot. */
export const STAR = '\uFDD2';
/** The `*` of `find -name`, which does. */
export const ANY = '\uFDD3';
/** One character. */
export const ONE = '\uFDD4';
/** A whole path segment that stands for any number of folders. */
export const DEEP = '\uFDD5';

const MARKS = /[\uFDD0-\uFDD5]/g;

export function isLiteral(word: string): boolean {
  return word.search(MARKS) === -1;
}

export function isUnknown(word: string): boolean {
  return word.includes(UNKNOWN);
}

/** Whether a word may stand for several, as a glob does. */
export function isPattern(word: string): boolean {
  return /[\uFDD2-\uFDD5]/.test(word);
}

export function isNumeric(word: string): boolean {
  return /^-?[\d\uFDD1]+$/.test(word);
}

export function fillMarks(word: string, filler: string): string {
  return word.replace(MARKS, filler);
}

/** Turns glob characters into marks. A bracket class widens to any one character. */
export function markGlob(text: string, star = STAR): string {
  return text
    .replace(/\[[^/]{1,64}?\]+/g, ONE)
    .replace(/(?<=^|\/)\*\*(?=\/)/g, DEEP)
    .replace(/\*+/g, star)
    .replaceAll('?', ONE);
}

export function spell(word: string): string {
  return fillMarks(word.replaceAll(UNKNOWN, '…').replaceAll(DEEP, '**').replaceAll(ONE, '?'), '*');
}

/** Whether a pattern matches a text. With `isTextOpen`, unknown parts of the text match anything. Never backtracks. */
export function fits(pattern: string, text: string, isTextOpen = false): boolean {
  const isRun = (mark: string | undefined) => mark !== undefined && mark !== ONE && !isLiteral(mark);
  const runs = Array.from({ length: pattern.length }, (_, index) => isRun(pattern[index]));
  const skipRuns = (positions: Set<number>) => {
    for (const position of positions) if (runs[position]) positions.add(position + 1);
    return positions;
  };
  let reached = skipRuns(new Set([0]));
  for (let index = 0; index < text.length && reached.size > 0; index++) {
    const character = text.charAt(index);
    const next = new Set<number>();
    if (isTextOpen && character === UNKNOWN) {
      for (let position = Math.min(...reached); position <= pattern.length; position++) next.add(position);
    }
    for (const position of reached) {
      if (runs[position]) next.add(position);
      else if (pattern[position] === character || pattern[position] === ONE) next.add(position + 1);
    }
    reached = skipRuns(next);
  }
  return reached.has(pattern.length);
}
