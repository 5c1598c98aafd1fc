import { resolve } from 'node:path';
import picomatch from 'picomatch';
import { shellQuote } from '../../core/text.ts';
import { foldersUp, type ReadFile } from './files.ts';
import type { Expander, Expansion, Inner } from './step.ts';
import { didYouMean, hasOption, isKnown, programOf, readOptions, valuesOf } from './words.ts';
import { nearestPackageFolder, type Package, packageAt, workspacePackages } from './workspaces.ts';

const FOLDER = '--prefix -C --dir --cwd';
const FILTER = '--filter -F --workspace --scope';
const VALUED = `${FOLDER} ${FILTER} --loglevel --reporter --workspace-concurrency --concurrency --script-shell --include --exclude --from -j --jobs --package`;
const RUN = /^(run|run-script|rum|urn)$/;
const TEST = /^(test|t|tst)$/;
/** Commands of pnpm, yarn and bun themselves. Any other word names a script or a program. */
const OWN =
  /^(i|install|ci|add|remove|update|up|upgrade|audit|outdated|list|ls|why|pack|publish|link|init|create|config|cache|store|dedupe|rebuild|prune|fetch|info|version)$/;
const PLACEHOLDER = /^echo "Error: no test specified" && exit 1$/;

export const expandPackageManager: Expander = ({ words, cwd: start }, read) => {
  const manager = programOf(words);
  if (!/^(npm|pnpm|yarn|bun)$/.test(manager)) return undefined;
  const isNpm = manager === 'npm';
  // npm takes options anywhere before `--`; the others pass on all that follows the script's name.
  const options = readOptions(words.slice(1), isNpm ? `${VALUED} -w` : VALUED, isNpm);
  const shift = (count: number) => {
    const next = isNpm
      ? { given: [], operands: options.operands.slice(count) }
      : readOptions(options.operands.slice(count), VALUED);
    options.given.push(...next.given);
    options.operands = next.operands;
  };
  const isForAll = manager === 'yarn' && options.operands[0] === 'workspaces';
  if (isForAll) shift(options.operands[1] === 'foreach' ? 2 : 1);
  else if (manager === 'yarn' && options.operands[0] === 'workspace') {
    options.given.push(['--workspace', options.operands[1] ?? '']);
    shift(2);
  }
  const [verb = ''] = options.operands;
  const isExec = /^(exec|x|dlx)$/.test(verb);
  if (RUN.test(verb) || isExec) shift(1);
  else if (
    isNpm ? !TEST.test(verb) && verb !== 'start' : OWN.test(verb) || (manager === 'bun' && /^(test|build)$/.test(verb))
  )
    return undefined;

  const [first, ...rest] = options.operands;
  if (first === undefined) return undefined;
  const name = TEST.test(verb) ? 'test' : first;
  const args = !isNpm && rest[0] === '--' ? rest.slice(1) : rest;
  const cwd = resolve(start, ...valuesOf(options, FOLDER).slice(-1));
  const filters = valuesOf(options, isNpm ? `${FILTER} -w` : FILTER);
  const isMany = isForAll || filters.length > 0 || hasOption(options, '-r --recursive --workspaces -ws --ws');
  const program = (folder: string): Inner => ({
    words: [first, ...args],
    cwd: folder,
    lookup: 'elsewhere',
    isOptional: true,
  });
  if (isMany) {
    const packages = workspacePackages(cwd, filters, read);
    return {
      inner: packages.flatMap((each) => (isExec ? program(each.folder) : optional(scriptsOf(each, name, args)))),
    };
  }
  if (isExec) return { inner: [program(cwd)] };

  const isAtRoot = manager === 'pnpm' && hasOption(options, '-w --workspace-root');
  const folder = isAtRoot ? pnpmRoot(cwd, read) : nearestPackageFolder(cwd, read);
  const found = folder === undefined ? undefined : packageAt(folder, read);
  if (found && Object.hasOwn(found.scripts, name)) {
    if (PLACEHOLDER.test(found.scripts[name] ?? ''))
      return {
        inner: scriptsOf(found, name, args),
        missing: `The "${name}" script in package.json is the placeholder from npm init, which always fails. Name the command that runs the tests.`,
      };
    const scripts = hasOption(options, '--ignore-scripts') ? { [name]: found.scripts[name] ?? '' } : found.scripts;
    return {
      inner: scriptsOf({ ...found, scripts }, name, args).map((inner) =>
        isNpm ? { ...inner, lookup: 'node_modules' } : inner,
      ),
    };
  }
  // Yarn and bun run a program of that name, and so does pnpm when `run` is left out.
  const isScript = isNpm || (manager === 'pnpm' && RUN.test(verb)) || TEST.test(verb);
  const inner = isScript
    ? []
    : [manager === 'bun' && name.includes('.') ? { ...program(cwd), words: ['node', name, ...args] } : program(cwd)];
  const isPlain =
    words.every(isKnown) &&
    options.given.every(([option]) => /^(-s|--silent|-q|--prefix|-C|--dir|--cwd)$/.test(option));
  // npm has scripts of its own by these names, and pnpm takes a pattern between slashes.
  if (!isPlain || /^(start|env|restart|\/.*)$/.test(name)) return { inner };
  if (folder === undefined)
    return isScript && isNpm
      ? { inner, missing: `There is no package.json in ${cwd} or above it. Check cwd.` }
      : { inner };
  return found ? { inner, missing: whyNoScript(found, name, isScript, read) } : { inner };
};

function whyNoScript(
  { scripts, folder }: Package,
  name: string,
  isScript: boolean,
  read: ReadFile,
): string | undefined {
  const names = Object.keys(scripts);
  const guess = didYouMean(name, names);
  // `yarn jest` beside a script "test" is no slip, but `yarn tset` is.
  const sameLetters = names.some((each) => [...each].sort().join('') === [...name].sort().join(''));
  if (!isScript && (!sameLetters || read(resolve(folder, 'node_modules/.bin', name)) !== undefined)) return undefined;
  const known = names.length > 0 ? `It has: ${names.slice(0, 12).join(', ')}.` : 'Add it, or name another check.';
  return `package.json has no script "${name}". ${guess ?? known}`;
}

function pnpmRoot(cwd: string, read: ReadFile): string | undefined {
  return foldersUp(cwd).find((folder) => read(resolve(folder, 'pnpm-workspace.yaml')) !== undefined);
}

/** Tools that run package scripts by name. */
export const expandScriptRunner: Expander = ({ words, cwd }, read): Expansion | undefined => {
  const program = programOf(words);
  const isInWorkspaces = program === 'turbo' || (program === 'lerna' && words[1] === 'run');
  const isNodeRun = program === 'node' && words[1] === '--run';
  if (!isInWorkspaces && !isNodeRun && !/^(npm-run-all2?|run-[sp])$/.test(program)) return undefined;
  const options = readOptions(words.slice(1), VALUED, true);
  const here = packageAt(nearestPackageFolder(cwd, read) ?? cwd, read);
  const packages = isInWorkspaces ? workspacePackages(cwd, valuesOf(options, FILTER), read) : here ? [here] : [];
  const inner = options.operands.filter(Boolean).flatMap((operand) => {
    const [pattern = '', ...args] = operand.split(' ').filter((word) => word !== '--');
    const isMeant = picomatch(pattern.replaceAll(':', '/') || '/');
    return packages.flatMap((each) =>
      Object.keys(each.scripts)
        .filter((name) => isMeant(name.replaceAll(':', '/')))
        .flatMap((name) => scriptsOf(each, name, args)),
    );
  });
  return { inner: optional(inner) };
};

function scriptsOf({ scripts, folder }: Package, name: string, args: string[]): Inner[] {
  if (!Object.hasOwn(scripts, name)) return [];
  const main = [scripts[name], ...args.map(shellQuote)].join(' ');
  return [scripts[`pre${name}`], main, scripts[`post${name}`]].flatMap((source) =>
    source ? [{ source, cwd: folder, isInScript: true, lookup: 'elsewhere' }] : [],
  );
}

function optional(inner: Inner[]): Inner[] {
  return inner.map((each) => ({ ...each, isOptional: true }));
}
