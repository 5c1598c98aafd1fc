import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, join } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { pathVariableOf } from '../system/executables.ts';
import { isInFolder, type Move, sideFolderOf } from './moves.ts';
import { userSites } from './user-site.ts';

export const VENV_FILE = 'pyvenv.cfg';

export function isVenv(folder: string): boolean {
  return existsSync(join(folder, VENV_FILE));
}

/** The real paths of the venvs that the environment uses, by `activate` or by PATH alone. */
export function activeVenvs(env: Environment): string[] {
  const onPath = (env[pathVariableOf(env)] ?? '').split(delimiter).map((folder) => dirname(folder));
  const folders = [env.VIRTUAL_ENV ?? '', env.UV_PROJECT_ENVIRONMENT ?? '', ...onPath];
  return [...new Set(folders.filter((folder) => isAbsolute(folder) && isVenv(folder)).map(realPathOf))];
}

/** A folder beside the copy for each Python install that is in use, and that no move takes along. */
export async function outsideVenvs(env: Environment, project: Move, linked: Move[]): Promise<Move[]> {
  const side = sideFolderOf(project.to);
  const venvs = activeVenvs(env).map((from, position) => ({
    from,
    to: join(side, `venv-${position}`, basename(from)),
  }));
  const isOutside = (venv: Move) => ![project, ...linked].some(({ from }) => isInFolder(from, venv.from));
  return [...venvs, ...(await userSites(env, project))].filter(isOutside);
}
