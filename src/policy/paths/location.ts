import { posix } from 'node:path';
import { holdIfWalledOff, isHiddenCredential, isOpenToTool, isScratch } from '../confined/places.ts';
import { type Inquiry, quote } from '../inquiry.ts';
import { ANY, DEEP, isLiteral, NUMBER } from '../marks.ts';
import { isDependencySource } from './dependencies.ts';
import { holdsLegateState, relativeTo } from './known-folders.ts';
import {
  holdsGitConfig,
  isCredential,
  isGuarded,
  isOutput,
  isSource,
  isStrangelyHidden,
  looksLikeFile,
} from './names.ts';
import type { Access, Target, Traits } from './target.ts';
import { isPartOfTool } from './tools.ts';

/** Judges an access by where the path lies and what it is called. `real` is the path with its links followed. */
export function judgeLocation(target: Target, real: string, spellings: string[]): void {
  const { inquiry, word, access, traits } = target;
  const { folders } = inquiry;
  const relative = relativeTo(folders.workspace, real);
  const names = spellings.map((each) => relativeTo(folders.workspace, each) ?? each);
  const isShown = traits.reads && !traits.isHandedOver;
  if (inquiry.sandbox) judgeConfined(target, real, names);
  else if (reachesCredential(target, relative, names)) {
    inquiry.ask(`${quote(word)} may hold credentials.`, { lifted: 'exact' });
  } else if ((traits.changes || traits.isHandedOver) && names.some(isGuarded)) {
    inquiry.ask(`${quote(word)} controls git, an agent or its hooks.`, { lifted: 'exact' });
  } else if (relative === undefined) {
    if (
      readsDependency(target, real) ||
      (inquiry.isBesideSandbox && isOpenToTool(folders, real, Boolean(traits.changes)))
    )
      return;
    inquiry.findings.push({ verdict: 'ask', reason: `${quote(word)} is outside the workspace; use a path inside it.` });
  } else if ((access === 'write' || access === 'move') && names.some(isPartOfTool)) {
    inquiry.ask(`${quote(word)} is part of an installed tool; change the project's own files instead.`);
  } else if ((traits.changes || (isShown && !isSource(relative))) && isStrangelyHidden(relative)) {
    inquiry.ask(`${quote(word)} is a hidden file that the policy does not know, and may hold a tool's login or hooks.`);
  } else if (traits.recurses && holdsLegateState(folders, real)) {
    inquiry.ask(`${quote(word)} holds Legate's own state; name a folder inside it.`, { lifted: 'never' });
  } else if (takesEverything(relative, access)) {
    inquiry.ask('It takes every file, `.git` and credentials included; narrow it by folder or name.');
  } else if (access === 'copy' && holdsCredential(inquiry, real)) {
    inquiry.ask(`${quote(word)} holds files that may be credentials; name the files to take.`);
  } else if (access === 'write' && posix.basename(real).startsWith('-')) {
    inquiry.ask(`A file named ${quote(word)} could later be read as an option.`);
  } else checkRemoval(target, real, relative);
}

/** The sandbox does not guard the workspace's own credentials, work or CI, so those are still asked about. */
function judgeConfined(target: Target, real: string, names: string[]): void {
  const { inquiry, word, access, traits } = target;
  const { folders } = inquiry;
  const relative = relativeTo(folders.workspace, real);
  if (traits.changes && isScratch(folders, real)) return;
  inquiry.namesChange ||= Boolean(traits.changes);
  if (traits.changes && holdIfWalledOff(inquiry, word, real)) return;
  if (reachesCredential(target, relative, names)) {
    const leaves = isHiddenCredential(folders, real) ? word : undefined;
    inquiry.ask(`${quote(word)} may hold credentials.`, { lifted: 'exact', leaves });
  } else if (traits.changes && names.some(isGuarded)) {
    inquiry.ask(`${quote(word)} controls git, an agent or its hooks.`, { lifted: 'exact' });
  } else if (traits.changes && takesEverything(relative ?? '', access)) {
    inquiry.ask('It takes every file, `.git` and credentials included; narrow it by folder or name.');
  } else checkRemoval(target, real, relative ?? relativeTo(folders.writable, real) ?? real);
}

function reachesCredential({ access, traits }: Target, relative: string | undefined, names: string[]): boolean {
  // To a test runner, `internal/secrets` is a package.
  const isPackage = traits.isHandedOver && relative !== undefined && !/\.\w|id_|config/.test(relative);
  if (access !== 'list' && access !== 'enter' && !isPackage && names.some(isCredential)) return true;
  return Boolean(traits.reads) && !traits.isHandedOver && names.some(holdsGitConfig);
}

function checkRemoval({ inquiry, word, access, traits }: Target, real: string, relative: string): void {
  if ((access === 'move' && relative === '') || (traits.removes && isBulk(inquiry, real, relative, traits))) {
    inquiry.ask(`Removing ${quote(word)} can discard work; remove single files or build output.`);
  }
}

/** Only from the workspace: a tool that starts in a dependency's folder would run its code and write there. */
export function readsDependency({ inquiry: { folders }, cwd, access }: Target, path: string): boolean {
  const isLook = access === 'list' || access === 'read' || access === 'search';
  return (
    isLook && relativeTo(folders.workspace, cwd) !== undefined && isDependencySource(folders, path, access === 'list')
  );
}

function takesEverything(relative: string, access: Access): boolean {
  if (relative === '') return access === 'copy';
  return relative === `${DEEP}/${ANY}` && !['list', 'enter', 'search'].includes(access);
}

function holdsCredential({ disk }: Inquiry, folder: string): boolean {
  if (!disk.stat(folder)?.isDirectory()) return false;
  return disk.contents(folder).some((path) => isCredential(path.slice(folder.length)));
}

function isBulk(inquiry: Inquiry, real: string, relative: string, { recurses }: Traits): boolean {
  if (isOutput(relative)) return inquiry.hasLinked;
  const isNamed =
    isLiteral(relative.replaceAll(NUMBER, '')) ||
    /(^|\/)(tmp|temp|debug|repro|reproduce|scratch)(?![a-z])[^/]*$/.test(relative);
  if (!isNamed || relative.includes(DEEP)) return true;
  return Boolean(recurses) && !(inquiry.disk.stat(real)?.isFile() ?? looksLikeFile(relative));
}
