import { existsSync, mkdirSync, readdirSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { goSetting } from '../checks/environment.ts';
import { type Home, realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { namesIn } from '../system/folders.ts';
import { digestOf } from '../workspace/manifest.ts';
import { removeFolder } from '../workspace/remove-folder.ts';
import { IS_LINUX } from './requirements.ts';

export interface Caches {
  writable: string[];
  env: Environment;
  usersCargo: string;
  /** A private folder, and the user's that it is mounted over where mounts are possible. */
  pnpmStore: { own: string; users: string };
}

/** Programs that tools have downloaded into the user's cache folder. They are used from there, read-only. */
const INSTALLED_IN_CACHE = {
  PLAYWRIGHT_BROWSERS_PATH: 'ms-playwright',
  CYPRESS_CACHE_FOLDER: 'Cypress',
  POETRY_VIRTUALENVS_PATH: 'pypoetry/virtualenvs',
  COREPACK_HOME: 'node/corepack',
};

/** One repository's build caches. Its confined commands share them, and no tool of the user's reads them. */
export function openCaches(repository: string, home: Home, userHome: string, env: Environment): Caches {
  const root = join(folderOfAll(home), digestOf(repository).slice(0, 16));
  // Each is a mount of its own, so that a command cannot put a link in its place.
  const [files = '', cargo = '', pnpm = ''] = ['files', 'cargo', 'pnpm'].map((name) => join(root, name));
  for (const folder of [files, cargo, pnpm]) mkdirSync(folder, { recursive: true, mode: 0o700 });
  utimesSync(root, new Date(), new Date());
  const usersCargo = env.CARGO_HOME ?? join(userHome, '.cargo');
  linkCargoSettings(usersCargo, cargo);

  const usersCache = env.XDG_CACHE_HOME ?? join(userHome, '.cache');
  const installed = Object.entries(INSTALLED_IN_CACHE)
    .map(([name, folder]) => [name, join(usersCache, folder)] as const)
    .filter(([name, folder]) => !env[name] && existsSync(folder));
  const folders = {
    XDG_CACHE_HOME: '',
    npm_config_cache: 'npm',
    YARN_GLOBAL_FOLDER: 'yarn',
    BUN_INSTALL_CACHE_DIR: 'bun',
    DENO_DIR: 'deno',
    PIP_CACHE_DIR: 'pip',
    UV_CACHE_DIR: 'uv',
    GOCACHE: 'go-build',
    GOMODCACHE: 'go/pkg/mod',
    CCACHE_DIR: 'ccache',
    ...(env.NPM_CONFIG_CACHE && { NPM_CONFIG_CACHE: 'npm' }),
  };
  const pnpmHome = env.PNPM_HOME ?? join(env.XDG_DATA_HOME ?? join(userHome, '.local', 'share'), 'pnpm');
  return {
    writable: [files, cargo, pnpm],
    usersCargo,
    pnpmStore: { own: pnpm, users: join(pnpmHome, 'store') },
    env: {
      ...Object.fromEntries(Object.entries(folders).map(([name, folder]) => [name, join(files, folder)])),
      ...Object.fromEntries(installed),
      ...goVariables(join(files, 'go'), userHome, env),
      CARGO_HOME: cargo,
    },
  };
}

/**
 * pnpm notes its store in node_modules, and refuses to go on with another. So on Linux the private store is mounted
 * at the place of the user's. npm warns of the variable, so it is set only where pnpm is in use.
 */
export function pnpmStoreFor(argv: string[], root: string, { pnpmStore }: Caches) {
  const isInUse = argv.some((word) => /\bpnp[mx]\b/.test(word)) || existsSync(join(root, 'pnpm-lock.yaml'));
  const overlays =
    isInUse && IS_LINUX && makeFolder(pnpmStore.users) ? [{ ...pnpmStore, users: realPathOf(pnpmStore.users) }] : [];
  const folder = overlays.length > 0 ? pnpmStore.users : pnpmStore.own;
  const env: Environment = isInUse ? { npm_config_store_dir: folder, pnpm_config_store_dir: folder } : {};
  return { overlays, env };
}

function makeFolder(path: string): boolean {
  try {
    mkdirSync(path, { recursive: true });
    return true;
  } catch {
    return false;
  }
}

/** The modules that the user has downloaded serve as the first proxy, so they are copied and not fetched again. */
function goVariables(own: string, userHome: string, env: Environment): Environment {
  const path = goSetting('GOPATH', env) || join(userHome, 'go');
  const modules = goSetting('GOMODCACHE', env) || join(path.split(':')[0] ?? '', 'pkg', 'mod');
  const downloads = join(modules, 'cache', 'download');
  const proxy = goSetting('GOPROXY', env) || 'https://proxy.golang.org,direct';
  return {
    GOPATH: `${own}:${path}`,
    ...(existsSync(downloads) && { GOPROXY: `${pathToFileURL(downloads)},${proxy}` }),
  };
}

/** Cargo keeps its settings and its subcommands in the same folder as its cache. */
function linkCargoSettings(users: string, own: string): void {
  const present = readdirSync(own);
  for (const name of ['config.toml', 'config', 'bin', 'env']) {
    if (!present.includes(name) && existsSync(join(users, name))) symlinkSync(join(users, name), join(own, name));
  }
}

/** Removes the caches of repositories in which no confined work has started since `cutoff`. */
export async function expireCaches(home: Home, cutoff: number): Promise<void> {
  for (const name of namesIn(folderOfAll(home))) {
    const folder = join(folderOfAll(home), name);
    if (statSync(folder).mtimeMs < cutoff) await removeFolder(folder);
  }
}

function folderOfAll(home: Home): string {
  return join(home.work, 'caches');
}
