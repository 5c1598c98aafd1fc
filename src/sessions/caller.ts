import { statSync } from 'node:fs';
import { expandPath } from '../config/home.ts';
import type { Config } from '../config/schema.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { Session } from '../core/session.ts';
import { oneLine } from '../core/text.ts';

/** Who is calling. The daemon works this out itself; only `env` and `cwd` are taken on trust. */
export interface Caller {
  env: Environment;
  cwd?: string;
  /** Set when the caller is a child agent, or something that one started. */
  session?: Session;
  /** 0 for a person or a host. */
  depth: number;
}

/** The existing folder that a call's `cwd` or `project` stands for. */
export function folderFor(input: { cwd?: string; project?: string }, caller: Caller, config: Config): string {
  const callersFolder = () => {
    if (caller.cwd) return caller.cwd;
    throw new LegateError('invalid', "The caller's own folder is gone. Pass an absolute cwd.");
  };
  const base = () => (input.project === undefined ? callersFolder() : projectFolder(input.project, caller, config));
  const folder = expandPath(input.cwd ?? '.', base, caller.env.HOME);
  const problem = folderProblem(folder);
  if (!problem) return folder;
  const named =
    input.cwd && input.cwd !== folder
      ? `"${oneLine(input.cwd, 200)}" (${oneLine(folder, 300)})`
      : `"${oneLine(folder, 300)}"`;
  throw new LegateError('invalid', `cwd ${named} ${problem}. Pass the folder that the child should work in.`);
}

export function folderProblem(path: string): 'is not a folder' | 'does not exist' | undefined {
  try {
    return statSync(path).isDirectory() ? undefined : 'is not a folder';
  } catch {
    return 'does not exist';
  }
}

function projectFolder(name: string, caller: Caller, config: Config): string {
  const project = Object.hasOwn(config.projects, name) ? config.projects[name] : undefined;
  if (project) return projectPath(project.path, caller.env);
  const known = Object.keys(config.projects).join(', ') || 'none';
  throw new LegateError(
    'invalid',
    `Unknown project "${oneLine(name, 60)}" (configured: ${known}). Add it under [projects] in the config, or pass cwd.`,
  );
}

/** Relative paths in `[projects]` start from the user's home folder. */
export function projectPath(path: string, env: Environment): string {
  return expandPath(path, () => env.HOME ?? '/', env.HOME);
}
