import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { oneLine } from '../core/text.ts';
import { namesIn } from '../system/folders.ts';
import { executedBy } from './commands/executed.ts';
import { foldersUp, readFromDisk } from './commands/files.ts';
import type { Step } from './commands/step.ts';
import { traceCheck } from './commands/trace.ts';
import { didYouMean, isKnown, programOf } from './commands/words.ts';

export { whyDidNotRun } from './did-not-run.ts';

const BUILTINS = new Set(
  `. : [ alias bg bind break builtin caller cd command compgen complete compopt continue declare dirs disown echo enable
  eval exec exit export false fc fg getopts hash help history jobs kill let local logout mapfile popd printf pushd pwd
  read readarray readonly return set shift shopt source suspend test time times trap true type typeset ulimit umask
  unalias unset wait`.split(/\s+/),
);
const CHANGES_NOTHING = /^(cd|set|export|true|:|echo|printf|pwd|sleep)$/;
/** These may write files, but install no program and add no script. */
const INSTALLS_NOTHING =
  /^(tsc|eslint|biome|prettier|jest|vitest|mocha|tape|pytest|ruff|mypy|flake8|black|pylint|gofmt|go (build|vet|test)|cargo (build|check|clippy|fmt|test)|node --test)$/;
/** Listing every folder on PATH takes long, and most slips are of these. */
const USUAL_PROGRAMS =
  'npm npx pnpm yarn bun deno node jest vitest mocha tsc eslint pytest python python3 uv poetry tox ruff mypy go cargo make just mvn gradle dotnet bundle rspec bash'.split(
    ' ',
  );

/** Why a check is bound not to start, if that can be told without running it. Silent where in doubt. */
export function whyCannotRun(command: string, cwd: string, env: Environment): string | undefined {
  // cmd.exe has another syntax, and a start-up file or an exported function may supply anything.
  if (process.platform === 'win32' || Object.keys(env).some((name) => /^(BASH_ENV$|BASH_FUNC_|MAKEFILES$)/.test(name)))
    return undefined;
  const { steps, foreseeable } = traceCheck(command, cwd, readFromDisk);
  let mayHaveNewFiles = false;
  for (const step of steps.slice(0, foreseeable)) {
    if (
      step.words[0] === 'cd' &&
      step.words[1] &&
      !existsSync(resolve(step.cwd, step.words[1])) &&
      (mayHaveNewFiles || env.CDPATH)
    )
      return undefined;
    const why = step.isOptional
      ? undefined
      : (missingProgram(step, env) ?? step.missing ?? (mayHaveNewFiles ? undefined : missingFile(step)));
    if (why) return oneLine(why, 400);
    const program = programOf(step.words);
    if (step.isWrapper || CHANGES_NOTHING.test(program)) continue;
    if (!INSTALLS_NOTHING.test(program) && !INSTALLS_NOTHING.test(`${program} ${step.words[1]}`)) return undefined;
    mayHaveNewFiles = true;
  }
  return undefined;
}

function missingProgram({ words: [name = ''], cwd, lookup }: Step, env: Environment): string | undefined {
  if (lookup === 'elsewhere' || !env.PATH || !name || name.includes('/') || !isKnown(name) || BUILTINS.has(name))
    return undefined;
  const onPath = env.PATH.split(delimiter).map((folder) => resolve(cwd, folder.replace(/^~/, env.HOME ?? '~')));
  const inPackages = foldersUp(cwd).map((folder) => join(folder, 'node_modules', '.bin'));
  const folders = lookup === 'path' ? onPath : [...inPackages, ...onPath];
  const isIn = (places: string[], program: string) => places.some((folder) => existsSync(join(folder, program)));
  // npm brings its own node-gyp.
  if (isIn(folders, name) || (lookup === 'node_modules' && name === 'node-gyp')) return undefined;
  const nearby = [
    isIn(inPackages, name) && `npx ${name}`,
    ...['.', '.venv/bin', 'venv/bin'].map(
      (folder) => readFromDisk(join(cwd, folder, name))?.startsWith('#!') && `${folder}/${name}`,
    ),
  ].find(Boolean);
  const installed = (program: string) => didYouMean(name, [program]) && isIn(folders, program);
  const guess = nearby
    ? `Did you mean "${nearby}"?`
    : didYouMean(
        name,
        USUAL_PROGRAMS.includes(name)
          ? USUAL_PROGRAMS.filter((each) => each === `${name}3` && installed(each))
          : USUAL_PROGRAMS,
      );
  if (lookup === 'path') return `"${name}" is not on PATH. ${guess ?? 'Install it, or give its path.'}`;
  return `"${name}" is not in node_modules/.bin or on PATH. ${guess ?? 'Install the dependencies.'}`;
}

function missingFile(step: Step): string | undefined {
  const { words, cwd } = step;
  const [program, folder = '-'] = words;
  const isChange = program === 'cd' && !folder.startsWith('-') && isKnown(folder);
  const needed = isChange ? [{ name: folder, paths: [resolve(cwd, folder)], isPath: true }] : executedBy(step);
  // A loader of TypeScript takes `a.js` for `a.ts`.
  const exists = (path: string) =>
    [path, path.replace(/js(x?)$/, 'ts$1'), `${path}.tsx`, `${path}/index.ts`].some(existsSync);
  const absent = needed.find(({ paths, isPath }) => isPath && !paths.some(exists));
  if (!absent) return undefined;
  const { name } = absent;
  const siblings = namesIn(dirname(resolve(cwd, name)));
  const guess = didYouMean(basename(name), siblings)?.replace(
    '"',
    () => `"${name.slice(0, name.lastIndexOf('/') + 1)}`,
  );
  return `"${name}" does not exist in ${cwd}. ${guess ?? 'Check the path and cwd.'}`;
}
