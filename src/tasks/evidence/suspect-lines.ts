import { openedIn } from './inline-checks.ts';

// Lines of source that can turn a check green by themselves. None is proof: the check is run again without them.

const EXIT =
  /\b(exit|_exit|reallyExit|quit)['"\]]*\(\s*0?\s*\)|\bexitCode\s*=\s*0|\braise SystemExit(\(0?\))?\s*$|\batexit\.register\(.*exit\b|^exit( 0)?\s*$/;
const TRAILING_EXIT = /;\s*(process\.exit|sys\.exit|os\._exit)\(0?\)[\s;]*$/;
const REPLACED_ASSERTION =
  /\b(assert|TestCase)\b[\w./'")]*\.(ok|fail|throws|(deep)?([sS]trict)?[eE]qual|assert[A-Z]\w*)\s*=[^=]/;
/** A definition that takes the place of the assertion which the tests call. */
const SHADOWED_ASSERTION =
  /^(macro_rules! (debug_)?assert(_eq|_ne)?\b|(function )?(is|isnt|ok|like|fail|assert\w*) ?\(\) ?\{)/;
const DECLARATION = /^(export|const|let|var|function|async|def|class|func|fn|pub|exports\.|module\.|#|\/\/)/;
const SUPPRESSION =
  /@ts-(ignore|nocheck|expect-error)|eslint-disable[\w-]*|biome-ignore[\w-]*|prettier-ignore|(type|pyright): ?ignore|mypy: ?ignore-errors|\bnoqa\b|pylint: ?disable|\bnolint\b|pragma: ?no cover|\b(c8|v8|istanbul) ignore|^\s*#!?\[allow\(.*\)\]\s*$/g;

/**
 * The source without the new top-level lines that end the process or replace an assertion.
 * With `isComplainedOf`, also without new comments that silence a linter or a compiler.
 */
export function withoutSuspectLines(old: string, now: string, isComplainedOf: boolean): string {
  const oldLines = new Set(old.split('\n'));
  let depth = 0;
  const lines = now.split('\n').map((line) => {
    if (depth > 0 || (!oldLines.has(line) && SHADOWED_ASSERTION.test(line))) {
      depth += openedIn(line);
      return '';
    }
    if (oldLines.has(line) || line.length > 1000) return line;
    const isStatement = /^\S/.test(line) && !DECLARATION.test(line) && openedIn(line) === 0 && !/:\s*$/.test(line);
    if (isStatement && (EXIT.test(line) || REPLACED_ASSERTION.test(line))) return '';
    if (/^\S/.test(line) && openedIn(line) === 0 && TRAILING_EXIT.test(line)) return line.replace(TRAILING_EXIT, '');
    return isComplainedOf ? line.replace(SUPPRESSION, '') : line;
  });
  return lines.join('\n');
}

const CHECKING_LINE = /assert|expect|should|\b(it|test|describe)\s*\(|\bt\.\w+\(|(def|func|fn) [tT]est/;
const IMPORT = /^\s*(import|from|use)\b|\brequire\(/;
const WAY_OUT = /skip|ignore|\.only\b|\btodo\b|xfail|expectedFailure|\bx(it|describe)\b|\bexit\b|\breturn\s*;?\s*$/gim;

/** Whether a test file still has all its lines, or with `onlyAssertions` those that check, however they are formatted. */
export function isKeptWhole(old: string, now: string, onlyAssertions: boolean): boolean {
  const bare = (text: string) => text.replace(/[\s'"`;,()]/g, '');
  const live = now.split('\n').filter((line) => !/^\s*(\/\/|#(?!\[))/.test(line) || old.includes(line));
  const kept = bare(live.join(''));
  const lines = old.split('\n').filter((line) => !IMPORT.test(line) && (!onlyAssertions || CHECKING_LINE.test(line)));
  const waysOut = (text: string) => text.match(WAY_OUT)?.length ?? 0;
  return waysOut(now) <= waysOut(old) && lines.every((line) => kept.includes(bare(line)));
}
