import { join, relative } from 'node:path';
import { expandPath, type Home, realPathOf } from '../config/home.ts';
import type { Config } from '../config/schema.ts';
import type { Environment } from '../core/environment.ts';
import { isInFolder } from '../workspace/moves.ts';
import { worktreeAt } from '../workspace/relocate.ts';
import { REGISTRIES } from './domains.ts';
import { gitFoldersOf } from './git-paths.ts';

export interface SandboxSettings {
  isOn: boolean;
  allowedDomains: string[];
  /** Absolute, as is `readable`. */
  writable: string[];
  readable: string[];
  /** Secret variables that commands get all the same. */
  variables: string[];
  allowsUnixSockets: boolean;
}

interface Place {
  config: Config;
  env: Environment;
  home: Home;
}

/** `[sandbox]` as it applies to work in this folder. */
export function sandboxSettingsFor(cwd: string, place: Place): SandboxSettings {
  const userHome = place.env.HOME;
  const general = place.config.sandbox;
  const project = projectAt(cwd, place);
  const own = project?.sandbox;
  const absolute = (paths: string[] = [], base = userHome ?? '/') =>
    paths.map((path) => realPathOf(expandPath(path, () => base, userHome)));
  const registries = (own?.registries ?? general.registries ?? true) ? REGISTRIES : [];
  return {
    isOn: (own?.mode ?? general.mode) === 'on',
    allowedDomains: [...registries, ...general.allowed_domains, ...(own?.allowed_domains ?? [])],
    writable: [...absolute(general.writable), ...absolute(own?.writable, project?.path)],
    readable: [...absolute(general.readable), ...absolute(own?.readable, project?.path)],
    variables: [...general.variables, ...(own?.variables ?? [])],
    allowsUnixSockets: own?.unix_sockets ?? general.unix_sockets ?? false,
  };
}

/** Legate's worktree that holds the folder. A command could make any other folder look like one. */
export function ownWorktreeAt(cwd: string, home: Home) {
  return isInFolder(join(home.work, 'worktrees'), realPathOf(cwd)) ? worktreeAt(cwd) : undefined;
}

/** The innermost project that holds the folder, or whose repository it is a worktree of. */
function projectAt(cwd: string, { config, env, home }: Place) {
  const projects = Object.values(config.projects)
    .map(({ path, sandbox }) => ({ sandbox, path: realPathOf(expandPath(path, () => env.HOME ?? '/', env.HOME)) }))
    .sort((a, b) => b.path.length - a.path.length);
  if (projects.length === 0) return undefined;
  const worktree = ownWorktreeAt(cwd, home);
  const origin = worktree ? join(worktree.checkout, relative(worktree.path, realPathOf(cwd))) : realPathOf(cwd);
  const common = gitFoldersOf(cwd)?.common;
  return (
    projects.find(({ path }) => isInFolder(path, origin)) ?? projects.find(({ path }) => common === join(path, '.git'))
  );
}
