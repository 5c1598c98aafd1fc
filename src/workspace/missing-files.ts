import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { delimiter, dirname, isAbsolute, join, posix, relative, resolve } from 'node:path';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import type { Worktree } from '../core/workspace.ts';
import { isInFolder, replacerOf } from './moves.ts';
import { parentsOf } from './paths.ts';
import { isCheckout } from './repository.ts';

/** How tools say that a file, a module or a program is not there. */
const ABSENCE =
  /ENOENT|MODULE_NOT_FOUND|not ?found|no such file|no module named|can(not|'t| ?not) (find|open|load|import|stat|access|read(?! propert))|could(n't| not) (find|open|load|read|resolve|locate)|(failed|unable) to (resolve|load|open|read|find)|failed opening|does(n't| not) exist|no matching files|no required module|is not in (std|GOROOT)|no rule to make|\b(is|are) missing|missing file/i;

/** Without one of these, a quoted word that was not found is more likely a record than a file. */
const ABOUT_FILES = /ENOENT|file|director|folder|path|module|package|import|resolve|target/i;
const WORD = /[\p{L}\p{N}_@.+/-]+/gu;
const QUOTED = /(?<=['"`‘])[^'"`‘’]+(?=['"`’])/g;
const MOST_NAMES = 200;

/** Which of the `lacked` paths the output complains of. All are relative to the checkout. */
export function lackedPaths(worktree: Worktree, lacked: string[], lines: string[], env: Environment): string[] {
  const { checkout } = worktree;
  const toCheckout = replacerOf([{ from: worktree.path, to: checkout }]);
  const complaints = lines.filter((line) => ABSENCE.test(line)).map(toCheckout);
  const names = [...new Set(complaints.flatMap(namesIn))].slice(0, MOST_NAMES);
  const cwd = toCheckout(worktree.cwd);
  const programFolders = toCheckout(env.PATH ?? '')
    .split(delimiter)
    .filter(isAbsolute);
  const tops = new Set(lacked);

  /** The lacked path that holds this one, if the checkout has the file. An empty submodule can hold anything. */
  const holderOf = (absolute: string) => {
    const path = relative(checkout, realPathOf(absolute));
    const inSubmodule = [...parentsOf(path), path].find((each) => tops.has(each) && isEmptyIn(worktree, each));
    if (inSubmodule) return [inSubmodule];
    return variantsOf(join(checkout, path)).flatMap((file) => {
      const found = relative(checkout, file);
      return [...parentsOf(found), found].filter((each) => tops.has(each));
    });
  };

  const found = names.flatMap((name) => {
    if (isAbsolute(name)) return isInFolder(checkout, name) ? [...holderOf(name), ...builtFor(name)] : [];
    const tail = name.replace(/^(\.\.?\/|[@~]\/)+/, '');
    const packages = [cwd, checkout].map((folder) => join(folder, 'node_modules', name));
    const places = [resolve(cwd, name), ...programFolders.map((folder) => join(folder, name)), ...packages];
    return [
      ...[...places, ...lacked.flatMap((path) => placesBy(path, tail)).map((path) => join(checkout, path))].flatMap(
        holderOf,
      ),
      ...packages.flatMap(builtFor),
    ];
  });
  return [...new Set(found)];

  /** A workspace package whose entry point is build output. */
  function builtFor(folder: string): string[] {
    const manifest = join(folder.replace(/\/package\.json$/, ''), 'package.json');
    if (!existsSync(manifest) || !folder.includes('/node_modules/')) return [];
    const entries = readFileSync(manifest, 'utf8').match(/(?<=")(\.\/)?[\w./-]+\.[cm]?[jt]s(?=")/g) ?? [];
    return entries.flatMap((entry) => holderOf(join(dirname(manifest), entry)));
  }
}

/** A path outside the repository that the output complains of, and that `..` reaches from the checkout only. */
export function lackedNeighbour({ checkout, path, cwd }: Worktree, lines: string[]): string | undefined {
  const names = lines.filter((line) => ABSENCE.test(line)).flatMap(namesIn);
  return names
    .filter((name) => name.startsWith('../') || isInFolder(dirname(path), name))
    .slice(0, MOST_NAMES)
    .map((name) => relative(path, resolve(cwd, name)))
    .filter((name) => name.startsWith('../') && variantsOf(resolve(path, name)).length === 0)
    .find((name) => variantsOf(resolve(checkout, name)).length > 0);
}

/** Generated source files that define a name which the compiler did not find. */
export async function lackedSymbols({ checkout }: Worktree, lacked: string[], lines: string[]): Promise<string[]> {
  const symbols = lines.flatMap(
    (line) => /(?:undefined|undeclared name): (?:\w+\.)?(\w+)|no field or method (\w+)/.exec(line)?.slice(1) ?? [],
  );
  const wanted = symbols.filter(Boolean).slice(0, MOST_NAMES);
  if (wanted.length === 0) return [];
  const definition = new RegExp(String.raw`^(func( \(.*?\))? |type |var |const |\t)(${wanted.join('|')})\b`, 'm');
  const found: string[] = [];
  for (const path of lacked.filter((each) => each.endsWith('.go')).slice(0, MOST_NAMES)) {
    const file = join(checkout, path);
    if ((await stat(file)).size <= LIMITS.relocatedFileBytes && definition.test(await readFile(file, 'utf8')))
      found.push(path);
  }
  return found;
}

/** The paths, modules and programs that a complaint names. Its plain words, such as "build", name nothing. */
function namesIn(line: string): string[] {
  const quoted = (line.match(QUOTED) ?? []).filter((name) => /[./]/.test(name) || ABOUT_FILES.test(line));
  const paths = (line.match(WORD) ?? []).map((word) => word.replace(/\.+$/, '')).filter((word) => /[./]\w/.test(word));
  const program = /([^\s:]+): (?:command not found|not found|No such file)/.exec(line)?.slice(1) ?? [];
  // Python names a module with dots, and `from package import module` in two parts.
  const [, part, parent] = /cannot import name '(\w+)' from (?:[a-z ]+ )?'([\w.]+)'/.exec(line) ?? [];
  const module = parent ? `${parent}.${part}` : /No module named '?([\w.]+)/.exec(line)?.[1];
  if (module) return [module.replaceAll('.', '/')];
  return [...quoted, ...paths, ...program].map((name) => name.replace(/^(file:)?\/\/(?=\/)/, ''));
}

/** The output does not say what a relative name is relative to. It may end in the lacked path's name, or go through it. */
function placesBy(lacked: string, name: string): string[] {
  const parts = name.split('/');
  const own = posix.basename(lacked);
  const position = parts.findIndex((part) => own === part || own.startsWith(`${stemOf(part)}.`));
  if (position === -1) return [];
  const [before, folder] = [parts[position - 1], posix.dirname(lacked)];
  // An import path may start with a module's name, but the folder next to the file has to agree.
  if (before !== undefined && folder !== '.' && posix.basename(folder) !== before) return [];
  return [posix.join(folder, ...parts.slice(position))];
}

/** The files that an import of this path could mean. */
function variantsOf(path: string): string[] {
  if (existsSync(path)) return [path];
  const [folder, name] = [dirname(path), posix.basename(path)];
  if (!existsSync(folder) || !statSync(folder).isDirectory()) return [];
  const isVariant = (each: string) =>
    each.startsWith(`${stemOf(name)}.`) && /\.([cm]?[jt]sx?|json|node|vue|py|pyd|so|rb|php|rs)$/.test(each);
  return readdirSync(folder)
    .filter(isVariant)
    .map((each) => join(folder, each));
}

/** TypeScript imports `a.ts` as `a.js`. */
function stemOf(name: string): string {
  return name.replace(/\.[cm]?js$/, '');
}

function isEmptyIn({ path: root }: Worktree, path: string): boolean {
  return existsSync(join(root, path)) && !isCheckout(join(root, path));
}
