import { posix } from 'node:path';
import picomatch from 'picomatch';
import { LIMITS } from '../../core/limits.ts';
import { applyRule } from '../apply-rule.ts';
import { checkAddress } from '../confined/hosts.ts';
import { foldCase } from '../fold-case.ts';
import { HARMLESS, type Inquiry, quote, UNSEEN } from '../inquiry.ts';
import { DEEP, fillMarks, fits, isLiteral, isUnknown, NUMBER_OR_NOTHING, UNKNOWN } from '../marks.ts';
import { WHY } from '../reasons.ts';
import { isCatastrophic } from './catastrophic.ts';
import { leavesGoModules } from './dependencies.ts';
import { fitsName } from './disk.ts';
import { holdsLegateState, isLegateState, namesLegateState, relativeTo, relativeToAnyCase } from './known-folders.ts';
import { judgeLocation, readsDependency } from './location.ts';
import { holdsGitConfig, isCredential, isStrangelyHidden } from './names.ts';
import { ACCESSES, type Access, type Target, type Traits } from './target.ts';

const STREAMS = /^\/dev\/(null|zero|u?random|stdin|stdout|stderr|fd\/[012])$/;

export function isStream(path: string): boolean {
  return STREAMS.test(path);
}

/** The absolute form of a word used as a path, not yet tidied. A leading `~` counts as home even when quoted. */
export function locate(inquiry: Inquiry, cwd: string, word: string): string {
  const [home = '/'] = inquiry.folders.home;
  const [, user] = /^~([^/]*)/.exec(word) ?? [];
  if (user === undefined) return word.startsWith('/') || word.startsWith(UNKNOWN) ? word : `${cwd}/${word}`;
  return (user === '' || user === posix.basename(home) ? home : UNKNOWN) + word.slice(user.length + 1);
}

/** Judges one access to a path or pattern. */
export function touch(inquiry: Inquiry, cwd: string, word: string, access: Access): void {
  if (word.includes(NUMBER_OR_NOTHING)) touch(inquiry, cwd, word.replaceAll(NUMBER_OR_NOTHING, ''), access);
  const traits: Traits = ACCESSES[access];
  const path = locate(inquiry, cwd, word);
  inquiry.spend(4 + (path.length >> 4));
  if (traits.isHandedOver && /^\/dev\/(stdin|fd\/0)$/.test(path))
    inquiry.ask(`Input given as a file ${WHY.inline}.`, HARMLESS);
  if (isStream(path) && !traits.removes && access !== 'move') return;
  if (traits.changes) inquiry.hasEffects = true;
  const [, host] = /^\/dev\/(?:tcp|udp)\/([^/]+)/.exec(path) ?? [];
  if (host && inquiry.sandbox) {
    checkAddress(inquiry, host, word);
    return;
  }
  if (traits.removes || access === 'move') inquiry.hasMoved = true;
  if (path.length > LIMITS.policyPathLength) throw new RangeError('Too long for a path');
  if (isUnknown(path) || mayClimb(inquiry, path)) {
    if (namesLegateState(inquiry.folders, path)) inquiry.deny(`${quote(word)} ${WHY.legate}.`);
    const lifted = traits.reads && isCredential(path) ? 'exact' : undefined;
    const isWatched = traits.changes ? inquiry.rules.restrictsPaths('edit') : inquiry.rules.restrictsPaths('read');
    const inSandbox = lifted || isWatched || (traits.removes && traits.recurses) ? 'held' : 'harmless';
    inquiry.ask(`The path ${quote(word)} is not known until the command runs; write it out.`, { lifted, inSandbox });
    return;
  }
  const tidy = posix.resolve(path);
  if (traits.changes && isCatastrophic(inquiry.folders, tidy, Boolean(traits.recurses)))
    inquiry.deny(`Changing ${quote(word)} ${WHY.destroys}.`);
  const target = { inquiry, cwd, word, access, traits };
  judgePath(target, path);
  if (isLiteral(path) || (relativeTo(inquiry.folders.workspace, tidy) === undefined && !readsDependency(target, tidy)))
    return;
  for (const match of inquiry.disk.expand(path)) {
    const name = posix.basename(match);
    if (name.startsWith('-') && !isLiteral(word.charAt(0)))
      inquiry.ask(`${quote(name)} would be read as an option.`, UNSEEN);
    // A search of whatever `find` turned up is judged by what it could show.
    const isIncidental = access === 'search' && path.includes(DEEP) && mayShowSecret(inquiry, match);
    if (!isIncidental) judgePath({ ...target, word: relativeTo([cwd], match) ?? match }, match);
  }
}

function mayShowSecret({ folders }: Inquiry, path: string): boolean {
  return isCredential(path) || holdsGitConfig(path) || isStrangelyHidden(relativeTo(folders.workspace, path) ?? '');
}

function judgePath(target: Target, path: string): void {
  const { inquiry, word, traits } = target;
  const { folders, rules } = inquiry;
  const real = inquiry.disk.follow(path);
  if (real === undefined) {
    inquiry.ask(`The links in ${quote(word)} cannot be followed.`, { lifted: 'never' });
    return;
  }
  const spellings = [...new Set([posix.resolve(path), real])];
  const isTreeChange = traits.recurses && traits.changes;
  if (spellings.some((each) => isLegateState(folders, each) || (isTreeChange && holdsLegateState(folders, each)))) {
    inquiry.deny(`${quote(word)} ${WHY.legate}.`);
  }
  const kind = traits.changes ? 'edit' : 'read';
  const isWatched = rules.restrictsPaths(kind) || (traits.changes && folders.protect.length > 0);
  const reached = [...spellings, ...(traits.recurses && isWatched ? inquiry.disk.contents(real) : [])];
  if (traits.changes && reached.some((each) => isProtected(target, each))) {
    inquiry.deny(`${quote(word)} is protected in this task; change other files instead.`);
  }
  const rulingOf = (each: string) => rules.forPath(kind, fillMarks(each, 'x'));
  const strictest = (verdict: string) => reached.map(rulingOf).find((matched) => matched?.verdict === verdict);
  const restriction = traits.reads || traits.changes ? (strictest('deny') ?? strictest('ask')) : undefined;
  // Whether a search will open a file that lies somewhere below is not certain.
  if (restriction && traits.reads && !spellings.some((each) => rulingOf(each) === restriction)) {
    const reason = `${quote(word)} holds files that the rule ${quote(restriction.text)} covers; name a narrower folder.`;
    inquiry.ask(reason, { lifted: 'never' });
  } else applyRule(inquiry, restriction);
  const matched = rulingOf(real);
  const isAllowed = matched?.verdict === 'allow' && !traits.isHandedOver && !(traits.removes && traits.recurses);
  inquiry.under(isAllowed ? matched : undefined, () => judgeLocation(target, real, spellings));
}

function isProtected({ inquiry: { folders }, traits }: Target, path: string): boolean {
  const relative = relativeToAnyCase(folders.workspace, path);
  if (relative === undefined) return false;
  // Caches that a test run leaves among protected files are not the files that were meant.
  if (traits.removes && /(^|\/)__pycache__(\/|$)|\.pyc$/.test(relative)) return false;
  if (relative !== '' && folders.isProtected(fillMarks(relative, 'x'))) return true;
  const folded = foldCase(relative);
  return folders.protect.map(foldCase).some((glob) => {
    const { base } = picomatch.scan(glob);
    if (!isLiteral(relative)) return base === glob && fits(folded, base);
    return traits.recurses && (relative === '' || base.startsWith(`${folded}/`));
  });
}

/** Whether `..` may lead somewhere that the text does not show. */
function mayClimb(inquiry: Inquiry, path: string): boolean {
  if (leavesGoModules(path)) return true;
  const segments = path.split('/');
  const climb = segments.lastIndexOf('..');
  if (climb !== -1 && (inquiry.hasLinked || segments.slice(0, climb).includes(DEEP))) return true;
  return segments.slice(0, -1).some((segment) => /^\./.test(segment) && segment !== '..' && fitsName(segment, '..'));
}
