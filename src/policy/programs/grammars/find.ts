import { posix } from 'node:path';
import { ANY, DEEP, fits, isPattern, isUnknown, markGlob, STAR } from '../../marks.ts';
import { isCredential, isGuarded, wordsIn } from '../../paths/names.ts';
import { type ShellOutcome, unchanged } from '../../shell/state.ts';
import { hold, reach } from '../call.ts';
import type { ProgramCall } from '../program.ts';
import { has, type Parsed, type Program, valuesOf } from '../program.ts';

const PLAIN = wordsIn(`
  -a -and -depth -d -xdev -mount -noleaf -daystart -empty -readable -writable -executable -true -false -prune -quit
  -nouser -nogroup -ignore_readdir_race`);
const WITH_TEXT = wordsIn(`
  -type -xtype -regextype -lname -ilname -maxdepth -mindepth -size
  -mtime -mmin -atime -amin -ctime -cmin -perm -user -group -uid -gid -links -inum -newermt -newerct -fstype`);
const WITH_FILE = wordsIn('-newer -anewer -cnewer -samefile');
const WRITING = wordsIn('-fprint -fprint0 -fls -fprintf');
const RUNNING = wordsIn('-exec -execdir -ok -okdir');

/** The names that a file must match to get this far in the expression; undefined for any name. */
type Names = string[] | undefined;

interface Group {
  outer: Names;
  alternatives: Names[];
  isNegated: boolean;
}

export function runFind(call: ProgramCall): ShellOutcome {
  const pending = call.args.toReversed();
  const roots: string[] = [];
  while (/^-[PEsx]$/.test(pending.at(-1) ?? '')) pending.pop();
  while (!/^[-(!]/.test(pending.at(-1) ?? '-')) roots.push(pending.pop() ?? '');
  if (roots.length === 0) roots.push('.');
  for (const root of roots) reach(call, root, 'list');
  const top: Group = { outer: undefined, alternatives: [], isNegated: false };
  const groups: Group[] = [];
  const printed: string[] = [];
  let names: Names;
  let isNegated = false;
  let printsMore = false;
  for (let word = pending.pop(); word !== undefined; word = pending.pop()) {
    const group = groups.at(-1) ?? top;
    if (word === '(') groups.push({ outer: names, alternatives: [], isNegated });
    else if (word === ')') {
      names = (group.isNegated ? undefined : union([...group.alternatives, names])) ?? group.outer;
      groups.pop();
    } else if (/^(-o|-or|,)$/.test(word)) {
      group.alternatives.push(names);
      names = group.outer;
    } else if (/^-i?name$/.test(word)) {
      const name = markGlob(pending.pop() ?? '', ANY).replaceAll(STAR, ANY);
      if (!isNegated && !/[\\/]/.test(name) && !isUnknown(name)) names = [name];
    } else if (/^-i?(path|wholename|regex)$/.test(word)) {
      const pattern = pending.pop() ?? '';
      const isLeftOut = isNegated || group.isNegated || pending.includes('-prune');
      if (!isLeftOut) checkPathPattern(call, pattern);
    } else if (/^-print0?$/.test(word)) printed.push(...foundUnder(roots, names));
    else if (!/^(!|-not)$/.test(word)) {
      printsMore ||= RUNNING.includes(word) || word === '-printf' || word === '-ls';
      checkPrimary(call, word, pending, () => foundUnder(roots, names));
    }
    isNegated = /^(!|-not)$/.test(word) && !isNegated;
    call.inquiry.spend(roots.length * (names?.length ?? 1));
  }
  const output = printed.length > 0 ? printed : foundUnder(roots, union([...top.alternatives, names]));
  return unchanged(call.state, printsMore ? undefined : output);
}

function checkPrimary(call: ProgramCall, word: string, pending: string[], found: () => string[]): void {
  if (WITH_TEXT.includes(word) || word === '-printf') pending.pop();
  else if (WITH_FILE.includes(word)) reach(call, pending.pop() ?? '', 'list');
  else if (WRITING.includes(word)) {
    reach(call, pending.pop() ?? '', 'write');
    if (word === '-fprintf') pending.pop();
  } else if (word === '-delete') for (const path of found()) reach(call, path, 'remove');
  else if (RUNNING.includes(word)) {
    const command: string[] = [];
    for (let next = pending.pop(); next !== undefined && next !== ';'; next = pending.pop()) {
      if (next === '+' && command.at(-1) === '{}') break;
      if (isUnknown(next)) hold(call, 'executes', next);
      command.push(next);
    }
    if (word.endsWith('dir')) hold(call, 'executes', word);
    runOnEach(call, command, found());
  } else if (!PLAIN.includes(word) && word !== '-ls')
    hold(call, /^-(L|H|follow)$/.test(word) ? 'followsLinks' : 'unknown', word);
}

function checkPathPattern(call: ProgramCall, pattern: string): void {
  const names = pattern.replace(/\.\*|[*\\]/g, '');
  if (isGuarded(names) || isCredential(names)) hold(call, 'hiddenFiles', pattern);
}

function runOnEach(call: ProgramCall, command: string[], paths: string[]): void {
  for (const path of paths) {
    const words = command.map((word) => word.split('{}').join(path));
    call.run(words, call.state, undefined);
  }
}

function union(alternatives: Names[]): Names {
  return alternatives.includes(undefined) ? undefined : [...new Set(alternatives.flatMap((names) => names ?? []))];
}

/** A starting point is found too, and it may be a file. */
function foundUnder(roots: string[], names: Names = [ANY]): string[] {
  const isFound = (root: string) => root !== '.' && names.some((name) => fits(name, posix.basename(root)));
  const under = roots.flatMap((root) => names.map((name) => `${root}/${DEEP}/${name}`));
  return [...under, ...roots.filter((root) => isFound(root) && !isPattern(root))];
}

/** What `fd` finds: any name, or any with one of the given extensions. */
export function foundByFd(_call: ProgramCall, parsed: Parsed): string[] {
  const anyName = has(parsed, '-H --hidden -u --unrestricted') ? ANY : STAR;
  const names = valuesOf(parsed, '-e --extension').map((extension) => `${anyName}.${extension}`);
  const roots = [...parsed.operands.slice(1), ...valuesOf(parsed, '--search-path')];
  return foundUnder(roots.length > 0 ? roots : ['.'], names.length > 0 ? names : [anyName]);
}

/** `fd`'s `-x` takes the rest of the line as a command. */
export function runFd(call: ProgramCall, search: Program): ShellOutcome {
  const start = call.args.findIndex((word) => /^(-[xX]|--exec|--exec-batch)$/.test(word));
  const own = start === -1 ? call.args : call.args.slice(0, start);
  const { output } = call.run([call.name, ...own], call.state, undefined, search);
  if (start === -1) return unchanged(call.state, output);
  const command = call.args.slice(start + 1);
  if (!output || command.some((word) => word === ';' || /\{[./]+\}/.test(word))) hold(call, 'executes');
  runOnEach(call, command.some((word) => word.includes('{}')) ? command : [...command, '{}'], output ?? ['.']);
  return unchanged(call.state);
}
