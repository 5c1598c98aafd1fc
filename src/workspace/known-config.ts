import { dirname, join, resolve } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { configOf, type GitConfig, parseSettings, type Setting } from './config.ts';
import { toText } from './paths.ts';
import { Recent } from './recent.ts';
import { commonDirOf, gitDirOf, isCheckout, readOrEmpty } from './repository.ts';

/** A repository's config, with where it was found. The same object is given for as long as nothing in it changes. */
export interface RepoConfig extends GitConfig {
  commonDir: string;
  /** Git read the config in `commonDir`, so it takes that folder for a repository and trusts its owner. */
  isAccepted: boolean;
  /** Where attributes may be set, besides the `.gitattributes` among the files. */
  attributeFiles: string[];
}

const CONFIG_VARIABLE = /^(HOME|XDG_CONFIG_HOME|PATH|GIT_.*)$/;

const known = new Recent<{ config: RepoConfig; files: string[]; content: string }>(LIMITS.rememberedAnswers);

/** Asks git only if one of the files that the config comes from, or could come from, has changed. */
export async function knownConfig(root: string, env: Environment, list: () => Promise<Buffer>): Promise<RepoConfig> {
  const [gitDir, commonDir] = isCheckout(root) ? [gitDirOf(root), commonDirOf(root)] : [root, root];
  const key = JSON.stringify([
    root,
    gitDir,
    commonDir,
    Object.entries(env).filter(([name]) => CONFIG_VARIABLE.test(name)),
  ]);
  const last = known.get(key);
  if (last && last.content === contentOf(last.files)) return last.config;

  const home = env.HOME ?? '';
  const fromHome = (path: string) => path.replace(/^~(?=\/)/, home);
  const usersFolder = join(env.XDG_CONFIG_HOME || join(home, '.config'), 'git');
  const own = join(commonDir, 'config');
  const usual = [
    ...[own, join(gitDir, 'config.worktree'), join(usersFolder, 'config')],
    ...[env.GIT_CONFIG_GLOBAL ?? join(home, '.gitconfig'), env.GIT_CONFIG_SYSTEM ?? '/etc/gitconfig'],
  ];
  const before = contentOf(usual);
  const settings = parseSettings(await list());
  const fileOf = ({ origin }: Setting) => resolve(root, origin);
  const parsed = configOf(settings);
  const systemFolders = settings.filter(({ scope }) => scope === 'system').map((each) => dirname(fileOf(each)));
  const config = {
    ...parsed,
    commonDir,
    isAccepted: [...new Set(settings.map(fileOf))].map(realPathOf).includes(realPathOf(own)),
    attributeFiles: [
      join(commonDir, 'info/attributes'),
      resolve(root, fromHome(parsed.values.get('core.attributesfile') ?? join(usersFolder, 'attributes'))),
      ...[...new Set(['/etc', ...systemFolders])].map((folder) => join(folder, 'gitattributes')),
    ],
  };
  const others = settings.flatMap((each) => [
    fileOf(each),
    ...(/^include(if\..*)?\.path$/s.test(each.key)
      ? [resolve(dirname(fileOf(each)), fromHome(toText(each.value)))]
      : []),
    ...(each.key.startsWith('includeif.onbranch:') ? [join(gitDir, 'HEAD')] : []),
  ]);
  const files = [...new Set([...usual, ...others])];
  if (config.isAccepted && before === contentOf(usual)) known.set(key, { config, files, content: contentOf(files) });
  return config;
}

export function contentOf(files: string[]): string {
  return files.map(readOrEmpty).join('\0');
}
