import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, posix, relative } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { LIMITS } from '../core/limits.ts';
import { unlessOutOfReach } from './file-list.ts';
import { gitFields, type Repo } from './git.ts';
import { isInFolder, type Move } from './moves.ts';
import { type BytePath, isWithin, onDisk, parentsOf, statOf, toBytePath, toText } from './paths.ts';
import type { Status } from './status.ts';
import { pathspecsFor } from './trees.ts';
import { activeVenvs, isVenv, VENV_FILE } from './venvs.ts';

/** What package managers put in a project. An editable install keeps its metadata or its links there too. */
const INSTALLED =
  /(^|\/)(node_modules|bower_components|\.yarn|\.pnp(\.[\w.]+)?|vendor|\.bundle|__pypackages__|[^/]+\.egg-info|__editable__\.[^/]+)(\/|$)/;
/** One of these tells an install from a fixture that is named node_modules. */
const INSTALL_MARKS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml', '.bin'];
const VENV_PARTS = /^(bin|Scripts|lib|lib64|Lib|include|Include|share|pyvenv\.cfg)(\/|$)/;
/** tox and nox make their venvs anew for another folder. */
const NOT_SEARCHED = /(^|\/)(\.tox|\.nox|\.git|__pycache__|node_modules)$/;
const SEARCH_DEPTH = 2;

export function isInstalled(path: BytePath): boolean {
  return INSTALLED.test(path) || path.includes('/site-packages/');
}

/** The installed dependencies that git does not track, as the fewest paths. It does not look into submodules. */
export async function findDependencies(repo: Repo, { ignored, untracked }: Status): Promise<BytePath[]> {
  const { root } = repo;
  const loose = [...ignored, ...untracked];
  const candidates = new Set([
    ...loose.flatMap((path) => (posix.basename(path) === VENV_FILE ? posix.dirname(path) : [])),
    ...loose.flatMap((path) => /^(.*?\/)??node_modules(?=\/|$)/.exec(path)?.[0] ?? []),
    // Git lists a link as a file, and a pattern such as `.venv/` does not ignore one.
    ...untracked.slice(0, LIMITS.searchedFolders).filter((path) => statOf(root, path)?.isSymbolicLink()),
    ...activeVenvs(repo.env).flatMap((venv) => (isInFolder(root, venv) ? toBytePath(relative(root, venv)) || '.' : [])),
  ]);
  const found = ignored.filter((path) => INSTALLED.test(path));
  const installs = [...candidates].filter((path) => isInstall(root, path));
  const tracked =
    installs.length > 0 ? await gitFields(repo, ['ls-files', '-z', '--', ...(pathspecsFor(installs) ?? [])]) : [];
  const trackedFolders = new Set(tracked.flatMap(parentsOf));
  for (const folder of installs) {
    if (folder !== '.' && !trackedFolders.has(folder)) found.push(folder);
    // A venv that was made in a folder of the project, as by `python -m venv .`, shares it with the code.
    else found.push(...ignored.filter((path) => VENV_PARTS.test(posix.relative(folder, path))));
  }
  const known = new Set(found);
  const others = ignored.filter((path) => !isWithin(known, path));
  return outermost([...found, ...(await installsWithin(root, others))]);
}

/** A dependency folder that is a link to somewhere else gets copied in its place, or an install would write there. */
export function linkedDependencies({ from, to }: Move, paths: BytePath[]): Move[] {
  return paths
    .filter((path) => statOf(from, path)?.isSymbolicLink() && statOf(from, `${path}/.`)?.isDirectory())
    .map((path) => ({ from: realPathOf(join(from, toText(path))), to: join(to, toText(path)) }))
    .filter((linked) => !isInFolder(from, linked.from) && !isInFolder(linked.from, from))
    .filter((linked, position, all) => all.findIndex((other) => other.from === linked.from) === position);
}

export function outermost(paths: BytePath[]): BytePath[] {
  const all = new Set(paths);
  return [...all].filter((path) => !parentsOf(path).some((parent) => all.has(parent))).sort();
}

function isInstall(root: string, path: BytePath): boolean {
  const folder = join(root, toText(path));
  if (posix.basename(path) !== 'node_modules') return isVenv(folder);
  return statOf(root, path)?.isSymbolicLink() || INSTALL_MARKS.some((mark) => existsSync(join(folder, mark)));
}

/** Git names only the top of an ignored folder, and direnv, Rush and setuptools install further down. */
async function installsWithin(root: string, ignored: BytePath[]): Promise<BytePath[]> {
  const found: BytePath[] = [];
  const queue = ignored.map((path) => ({ path, depth: 0 }));
  let searched = 0;
  for (const { path, depth } of queue) {
    if (NOT_SEARCHED.test(path)) continue;
    const listing = readdir(onDisk(root, path), { withFileTypes: true, encoding: 'latin1' });
    const entries = (await listing.catch(unlessOutOfReach)) ?? [];
    const names = entries.map(({ name }) => name);
    if (names.includes(VENV_FILE)) found.push(path);
    else if (entries.length > 0 && !names.includes('.git') && !statOf(root, path)?.isSymbolicLink()) {
      if (++searched > LIMITS.searchedFolders) break;
      if (statOf(root, `${path}/node_modules/.modules.yaml`)) found.push(`${path}/node_modules`);
      for (const { name } of entries.filter((entry) => entry.isDirectory())) {
        if (name.startsWith('__editable__.')) found.push(`${path}/${name}`);
        else if (depth < SEARCH_DEPTH) queue.push({ path: `${path}/${name}`, depth: depth + 1 });
      }
    }
  }
  return found;
}
