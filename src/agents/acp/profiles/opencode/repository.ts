import { existsSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../../../core/limits.ts';
import { namesIn } from '../../../../system/folders.ts';
import { readOrEmpty } from '../../../../workspace/repository.ts';
import { foldersUpFrom } from '../../../repository-notes.ts';
import { gateUnconfirmed } from '../../errors.ts';
import type { Purpose } from '../../profile.ts';

/** From the weakest to the strongest. */
export const CONFIGS = ['', '.opencode'].flatMap((folder) => [
  join(folder, 'opencode.json'),
  join(folder, 'opencode.jsonc'),
]);

/** Even with the project's config switched off, OpenCode imports the project's plugins, which can do anything. */
export function refuseRepositoryPlugins({ name, cwd, env }: Purpose): void {
  const upward = foldersUpFrom(realpathSync(cwd));
  const root = upward.findIndex((folder) => existsSync(join(folder, '.git')));
  // What lies in the home folder is the user's own.
  const folders = (root === -1 ? upward : upward.slice(0, root + 1)).filter((folder) => folder !== env.HOME);
  const [source] = folders.flatMap((folder) => [
    ...['plugin', 'plugins'].flatMap((kind) => scriptsIn(join(folder, '.opencode', kind))),
    ...CONFIGS.map((config) => join(folder, config)).filter(namesPlugin),
  ]);
  if (!source) return;
  throw gateUnconfirmed(
    name,
    `${source} brings in a plugin, which runs unasked and cannot be switched off. Choose another agent for this repository.`,
  );
}

function scriptsIn(folder: string): string[] {
  return namesIn(folder).flatMap((file) => (/\.[jt]s$/i.test(file) ? join(folder, file) : []));
}

function namesPlugin(path: string): boolean {
  if (!existsSync(path)) return false;
  const stats = statSync(path);
  if (!stats.isFile() || stats.size > LIMITS.configBytes) return true;
  const text = readOrEmpty(path).replace(/\\u([\da-f]{4})/gi, (_, code) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
  return /"plugins?"(?!\s*:\s*\[\s*\])/.test(text);
}
