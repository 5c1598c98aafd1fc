import { existsSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import which from 'which';
import type { Environment } from '../core/environment.ts';

/** Windows spells it `Path`. */
export function pathVariableOf(env: Environment): string {
  return Object.keys(env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
}

/**
 * Looks on the caller's PATH, then where installers put programs, since a GUI host passes a bare PATH.
 * Relative entries are skipped: they would let a repository supply the program.
 */
export function findExecutable(program: string, env: Environment): string | undefined {
  const folders = [...(env[pathVariableOf(env)] ?? '').split(delimiter), ...usualFolders(env)].filter(isAbsolute);
  // An extensionless file on Windows is a shell script; the `.cmd` shim beside it is the one that runs.
  const endings = process.platform === 'win32' && !/\.\w+$/.test(program) ? ['.exe', '.cmd', '.bat'] : [''];
  const bases = isAbsolute(program) ? [program] : folders.map((folder) => join(folder, program));
  return bases
    .flatMap((base) => endings.map((ending) => base + ending))
    .find((path) => existsSync(path) && which.sync(path, { nothrow: true }));
}

function usualFolders(env: Environment): string[] {
  const home = env.HOME ?? env.USERPROFILE;
  const inHome = [
    '.local/bin',
    '.claude/local',
    '.npm-global/bin',
    '.opencode/bin',
    '.bun/bin',
    '.volta/bin',
    '.local/share/pnpm',
    'Library/pnpm',
    '.asdf/shims',
    '.local/share/mise/shims',
  ];
  return [
    ...(home ? inHome.map((folder) => join(home, folder)) : []),
    ...(env.APPDATA ? [join(env.APPDATA, 'npm')] : []),
    dirname(process.execPath),
    '/opt/homebrew/bin',
    '/usr/local/bin',
  ];
}
