import { existsSync, lstatSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { type Home, realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { namesIn } from '../system/folders.ts';
import { bundledFile } from '../system/installation.ts';
import { isInFolder, sideFolderOf } from '../workspace/moves.ts';
import { readOrEmpty } from '../workspace/repository.ts';
import { type GitFolders, gitPathsOf } from './git-paths.ts';
import { agentStubs, type GuardedPaths, guardedAtTop } from './guarded-paths.ts';
import { credentialPaths } from './hidden-paths.ts';
import { IS_LINUX, socketFilter } from './requirements.ts';
import type { SandboxSettings } from './settings.ts';
import type { Stub } from './stubs.ts';

/** What stays the same for all commands of one sandbox. Paths have their links resolved. */
export interface Layout {
  workspace: string;
  /** A worktree or a copy that Legate made, and that holds the workspace. All of it is the work's own. */
  ownRoot?: string;
  git?: GitFolders;
  isReadOnly: boolean;
  tmp: string;
  caches: string[];
  home: Home;
  userHome: string;
  env: Environment;
}

/** Of the entries that cover a path, the deepest decides. A path that none covers can be read. */
export interface FileRules {
  writable: string[];
  readOnly: string[];
  hidden: string[];
  readable: string[];
}

export const TMP = realPathOf('/tmp');

/** A package of a monorepo builds into these, in the folders above it. */
const SHARED_OUTPUT = ['node_modules', 'target', '.venv', '.turbo', '.nx'];

export function stubsFor({ workspace, git, isReadOnly }: Layout): Stub[] {
  return isReadOnly ? [] : [...agentStubs(workspace), ...(git ? gitPathsOf(git).stubs : [])];
}

/** The git folder that a worktree's commands share with the repository's other checkouts, and partly write. */
export function sharedGitOf({ git, isReadOnly }: Layout, rules: FileRules): string | undefined {
  return git && !isReadOnly && accessTo(git.common, rules) === 'read' ? git.common : undefined;
}

/** The rules for one command, from the disk as it is now. */
export function fileRulesFor(
  layout: Layout,
  settings: SandboxSettings,
  guarded: GuardedPaths,
  needed: string[],
): FileRules {
  const { workspace, ownRoot, git, home, userHome, env } = layout;
  const gitPaths = git && gitPathsOf(git);
  const root = ownRoot ?? workspace;
  const side = ownRoot ? [sideFolderOf(ownRoot)] : [];
  const work = [root, ...side.flatMap(foldersIn), ...outputAbove(layout), ...(gitPaths?.writable ?? [])];
  const chosen = settings.writable.filter((path) => !layout.isReadOnly || !overlaps(path, root));
  const isOpened = (path: string) =>
    [...chosen, ...settings.readable].some((opened) => isInFolder(opened, path) && !isInFolder(opened, userHome));
  const credentials = credentialPaths(userHome, env)
    .map(realPathOf)
    .filter((path) => !isOpened(path));
  const sockets = settings.allowsUnixSockets ? hostSockets() : [];
  const hidden = [TMP, home.root, realPathOf(home.work), ...credentials, ...guarded.hidden, ...sockets];

  const legate = [bundledFile('.'), ...(IS_LINUX ? [dirname(socketFilter())] : [])].map(realPathOf);
  // The machine's /tmp is hidden, and a project, a home or a toolchain may lie there.
  const inTmp = [
    userHome,
    process.execPath,
    ...installationOf(legate),
    ...(env.PATH ?? '').split(':'),
    git?.checkout,
    git?.common,
  ]
    .flatMap((path) => (path && isAbsolute(path) ? realPathOf(path) : []))
    .filter((path) => path !== TMP && isInFolder(TMP, path) && !hidden.slice(1).some((each) => isInFolder(each, path)));
  const guardedNow = [...new Set([root, workspace])].flatMap(guardedAtTop).filter((path) => !chosen.includes(path));
  const isOwn = (path: string) => [home.root, realPathOf(home.work)].some((state) => isInFolder(state, path));
  return {
    writable: existing([
      ...(layout.isReadOnly ? [] : work),
      layout.tmp,
      ...layout.caches,
      ...chosen.filter((path) => !isOwn(path)),
    ]),
    readOnly: existing([...guardedNow, ...guarded.readOnly, ...(gitPaths?.readOnly ?? []), ...legate]),
    hidden: existing(hidden),
    readable: existing(
      [
        root,
        ...side,
        ...inTmp,
        join(home.work, 'bin'),
        ...needed,
        ...settings.readable.filter((path) => !isOwn(path)),
      ].map(realPathOf),
    ),
  };
}

export function accessTo(path: string, rules: FileRules): 'write' | 'read' | 'none' {
  const depthIn = (list: string[]) =>
    Math.max(-1, ...list.filter((each) => isInFolder(each, path)).map((each) => each.length));
  const writable = depthIn(rules.writable);
  const hidden = depthIn(rules.hidden);
  if (hidden > Math.max(writable, depthIn(rules.readable))) return 'none';
  return writable >= 0 && writable >= hidden && depthIn(rules.readOnly) < writable ? 'write' : 'read';
}

function outputAbove({ workspace, ownRoot, git, userHome }: Layout): string[] {
  const found: string[] = [];
  if (ownRoot || !git || isInFolder(git.checkout, userHome)) return found;
  for (let folder = workspace; folder !== git.checkout && isInFolder(git.checkout, folder); ) {
    folder = dirname(folder);
    found.push(...SHARED_OUTPUT.map((name) => join(folder, name)).filter(isFolder));
  }
  return found;
}

/** The package with its dependencies, which the `legate` command loads. */
function installationOf([dist = '', filter = dist]: string[]): string[] {
  return [dirname(dist), filter.replace(/(\/node_modules)\/.*/, '$1')];
}

/** Where Unix sockets are allowed, the machine's own are covered up. */
function hostSockets(): string[] {
  const listening = [...readOrEmpty('/proc/net/unix').matchAll(/^(?:\S+\s+){3}00010000\s+(?:\S+\s+){3}(\/.*)$/gm)];
  return ['/run/user', '/run/dbus', '/run/docker.sock', '/run/podman', ...listening.map(([, path = '']) => path)].map(
    realPathOf,
  );
}

function foldersIn(folder: string): string[] {
  return namesIn(folder)
    .map((name) => join(folder, name))
    .filter(isFolder);
}

function isFolder(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}

function overlaps(one: string, other: string): boolean {
  return isInFolder(one, other) || isInFolder(other, one);
}

function existing(paths: string[]): string[] {
  return [...new Set(paths)].filter((path) => existsSync(path));
}
