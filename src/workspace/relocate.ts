import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, resolve } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { type Environment, without } from '../core/environment.ts';
import type { Worktree } from '../core/workspace.ts';
import { isInFolder, type Move, moverOf, readMoves, replacerOf } from './moves.ts';
import { withImportHook } from './python-hook.ts';
import { readIfIntact, worktreeFieldsOf } from './ready-file.ts';
import { checkoutOf, commonDirOf } from './repository.ts';
import { withUserSite } from './user-site.ts';

/** These say where code is loaded from or built to, so they never go on pointing into the source. */
const CODE_VARIABLE =
  /^(PATH|PYTHONPATH|MYPYPATH|NODE_PATH|VIRTUAL_ENV|UV_PROJECT_ENVIRONMENT|RUBYLIB|PERL5LIB|CLASSPATH|(DY)?LD_LIBRARY_PATH|CARGO_TARGET_DIR|GOBIN)$/i;
/** Logins and settings are the user's, wherever they lie. */
const USER_VARIABLE = /^(HOME|USERPROFILE|LEGATE_.*|XDG_.*|CLAUDE_CONFIG_DIR|(CODEX|COPILOT|GEMINI_CLI)_HOME)$/;
/** Git sets these for a hook. They would send every git command to the source's repository. */
const GIT_LOCATION = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY)$/;

/** Whole-path occurrences of the folder `from` become `to`: not `from-old`, nor `/backup/from`. */
export function relocateText(text: string, from: string, to: string): string {
  return replacerOf([{ from: resolve(from), to: resolve(to) }])(text);
}

/** The caller's environment as a child, a set-up command or a check in this worktree must get it. Safe to apply twice. */
export function environmentIn(worktree: Worktree | undefined, env: Environment): Environment {
  return worktree ? relocateEnvironment(env, worktree.path, movesInto(worktree)) : env;
}

/** The worktree of Legate's that holds this folder. Synchronous. `copied` is as it was when the worktree was made. */
export function worktreeAt(cwd: string): Worktree | undefined {
  const path = checkoutOf(cwd);
  if (path === undefined) return undefined;
  const ready = readIfIntact(path);
  if (ready) return { ...worktreeFieldsOf(ready), path, cwd, checkout: ready.checkout ?? mainCheckoutOf(path) };
  // The folder may lie in a submodule.
  const outer = dirname(path) === path ? undefined : worktreeAt(dirname(path));
  return outer && { ...outer, cwd };
}

/** The moves that made the worktree at `root`. None for any other folder. */
export function earlierMoves(root: string): Move[] {
  const worktree = worktreeAt(root);
  return worktree?.path === root ? movesInto(worktree) : [];
}

export function relocateEnvironment(env: Environment, root: string, moves: Move[]): Environment {
  const mover = moverOf(moves);
  // Where the home folder is the checkout, PATH names much in it that is no part of the project.
  const holdsHome = moves.some(({ from }) => env.HOME && isInFolder(from, realPathOf(env.HOME)));
  const relocated = Object.entries(without(env, (name) => GIT_LOCATION.test(name))).map(([name, value]) => {
    if (USER_VARIABLE.test(name)) return [name, value];
    const mustMove = CODE_VARIABLE.test(name) && !holdsHome;
    const movePart = (part: string) => {
      if (!isAbsolute(part) || !existsSync(part)) return mover.text(part);
      // A key or a database that only the source has is still needed there.
      const moved = mover.path(part);
      return mustMove || existsSync(moved) ? moved : part;
    };
    return [name, value.split(delimiter).map(movePart).join(delimiter)];
  });
  return withUserSite(withImportHook(Object.fromEntries(relocated), root), root);
}

function movesInto({ checkout, path }: Worktree): Move[] {
  return [{ from: checkout, to: path }, ...readMoves(path)];
}

function mainCheckoutOf(worktreePath: string): string {
  const common = commonDirOf(worktreePath);
  return basename(common) === '.git' ? dirname(common) : common;
}
