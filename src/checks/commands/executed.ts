import { resolve } from 'node:path';
import type { SimpleCommand } from './step.ts';
import { hasOption, isKnown, programOf, readOptions, valuesOf } from './words.ts';
import { isShell, shellArguments } from './wrappers.ts';

interface Executed {
  /** As it was written. */
  name: string;
  /** Absolute. Where the name leaves it open, each file that it may stand for. */
  paths: string[];
  /** False for a module's name, which may as well be that of an installed package. */
  isPath: boolean;
}

interface Interpreter {
  valued: string;
  /** With these no script is run. */
  inline: string;
  /** A word such as `run` that may come before the script. */
  verb?: RegExp;
}

const PRELOADS = '-r --require --import --loader --experimental-loader --preload';
const NODE: Interpreter = {
  valued: `${PRELOADS} -e --eval -p --print -C --conditions --env-file --input-type --test-reporter --test-reporter-destination --test-name-pattern --test-skip-pattern --test-concurrency --test-timeout --watch-path --tsconfig -P --project -O --compiler-options`,
  inline: '-e --eval -p --print -c --check -v --version -h --help --run',
};
const INTERPRETERS = new Map<string, Interpreter>(
  Object.entries({
    node: NODE,
    nodejs: NODE,
    tsx: { ...NODE, verb: /^watch$/ },
    'ts-node': NODE,
    'vite-node': NODE,
    'babel-node': NODE,
    zx: NODE,
    deno: { valued: '-c --config --import-map', inline: '', verb: /^run$/ },
    python: { valued: '-m -c -W -X', inline: '-c -V --version -h' },
    coverage: { valued: '-m --source --rcfile --include --omit --data-file', inline: '', verb: /^run$/ },
    ruby: { valued: '-I -r -e -C', inline: '-e -c -v' },
    perl: { valued: '-I -e -E -M', inline: '-e -E -c -v -ne -pe' },
    php: { valued: '-d -r -c', inline: '-r -l -v' },
    lua: { valued: '-e -l', inline: '-e -v' },
    Rscript: { valued: '-e', inline: '-e' },
  }),
);
const JS_ENDINGS = ['.js', '.cjs', '.mjs', '.ts', '.json', '/index.js'];

/** The files that one command runs as code. */
export function executedBy({ words, cwd }: SimpleCommand): Executed[] {
  const [first = '', ...args] = words;
  const program = programOf(words);
  const file = (name: string, endings: string[] = []): Executed => ({
    name,
    paths: ['', ...(/\.[cm]?[jt]sx?$/.test(name) ? [] : endings)].map((ending) => resolve(cwd, name + ending)),
    isPath: true,
  });
  const preloads = (names: string[]) =>
    names
      .map((name) => ({ ...file(name, JS_ENDINGS), isPath: /^\.{0,2}\//.test(name) }))
      .filter(({ name, isPath }) => isPath || /^[^@].*\.[cm]?[jt]s$/.test(name));
  const found: Executed[] =
    first.includes('/') || /\.py$/.test(first) ? [{ ...file(first), isPath: first.includes('/') }] : [];
  const interpreter = INTERPRETERS.get(program);
  if (isShell(program)) {
    const { flags, operands } = shellArguments(words);
    if (operands[0] && !/[cns]/.test(flags)) found.push({ ...file(operands[0]), isPath: /[./]/.test(operands[0]) });
  } else if ((first === 'source' || first === '.') && args[0])
    found.push({ ...file(args[0]), isPath: args[0].includes('/') });
  else if (program === 'go' && args[0] === 'run')
    found.push(...args.filter((word) => word.endsWith('.go')).map((name) => ({ ...file(name), isPath: false })));
  else if (/^(_?mocha|tape|tap|jasmine|nyc)$/.test(program))
    found.push(...preloads(valuesOf(readOptions(args, `${PRELOADS} --file`, true), `${PRELOADS} --file`)));
  else if (interpreter) {
    const hasVerb = interpreter.verb?.test(args[0] ?? '') ?? false;
    if (!hasVerb && /^(deno|coverage)$/.test(program)) return found;
    const options = readOptions(args.slice(hasVerb ? 1 : 0), interpreter.valued);
    const isNode = interpreter.valued === NODE.valued;
    const [module] = /^(python|coverage)$/.test(program) ? valuesOf(options, '-m') : [];
    if (isNode) found.push(...preloads(valuesOf(options, PRELOADS)));
    if (module === 'coverage') found.push(...executedBy({ words: ['coverage', ...options.operands], cwd }));
    else if (module) {
      const path = module.replaceAll('.', '/');
      const paths = ['.', 'src'].flatMap((root) =>
        [`${path}.py`, `${path}/__main__.py`].map((each) => resolve(cwd, root, each)),
      );
      found.push({ name: module, paths, isPath: false });
    } else if (!hasOption(options, interpreter.inline)) {
      const isTest = hasOption(options, '--test');
      // An option that is not listed here may have taken the word as its value.
      const isSure = options.given.every(
        ([name, value]) => value !== '' || /^(--test|--no-.*|--experimental-.*|--enable-.*|-[uBOw])$/.test(name),
      );
      for (const name of options.operands.slice(0, isTest ? undefined : 1).filter((each) => !each.startsWith('-'))) {
        const endings = isNode ? JS_ENDINGS : program === 'python' && !name.endsWith('.py') ? ['/__main__.py'] : [];
        found.push({ ...file(name, endings), isPath: isSure && /[./]/.test(name) });
      }
    }
  }
  return found.filter(({ name }) => isKnown(name) && !name.includes('://'));
}
