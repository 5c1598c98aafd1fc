import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { pathVariableOf } from '../system/executables.ts';
import { type Move, moverOf, sideFolderOf } from './moves.ts';

const EDITABLE_RECORD = /\.(pth|egg-link)$|^__editable__.*\.py$/;

/** A folder beside the copy for what `pip install --user` installed, if the project itself is among it. */
export async function userSites(env: Environment, project: Move): Promise<Move[]> {
  const base = env.PYTHONUSERBASE ?? (env.HOME && join(env.HOME, '.local'));
  if (!base) return [];
  const versions = (await namesIn(join(base, 'lib'))).filter((name) => name.startsWith('python'));
  const sites = versions.map((version) => ({
    from: realPathOf(join(base, 'lib', version, 'site-packages')),
    to: join(userBaseOf(project.to), 'lib', version, 'site-packages'),
  }));
  const mover = moverOf([project]);
  for (const { from } of sites) {
    for (const name of (await namesIn(from)).filter((each) => EDITABLE_RECORD.test(each))) {
      const text = await readFile(join(from, name), 'utf8').catch(() => '');
      // One variable moves the sites of all versions.
      if (mover.text(text) !== text) return sites;
    }
  }
  return [];
}

export function withUserSite(env: Environment, root: string): Environment {
  const base = userBaseOf(root);
  if (!existsSync(base)) return env;
  const [path, bin] = [pathVariableOf(env), join(base, 'bin')];
  const others = env[path]?.split(delimiter).filter((folder) => folder !== bin);
  return { ...env, PYTHONUSERBASE: base, ...(others && { [path]: [...others, bin].join(delimiter) }) };
}

function userBaseOf(root: string): string {
  return join(sideFolderOf(root), 'venv-user');
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}
