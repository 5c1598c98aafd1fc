import { resolve } from 'node:path';
import type { Expander, Inner } from './step.ts';
import { hasOption, isKnown, programOf, readOptions, valuesOf } from './words.ts';

interface Wrapper {
  /** Options that take a value. */
  valued?: string;
  /** Operands before the command. */
  skips?: number;
  /** Options that name the folder to run in. */
  folder?: string;
  /** It finds the program as the shell would. */
  usesPath?: boolean;
}

const COVERAGE =
  '-r --reporter -o --reports-dir --report-dir -x --exclude -n --include -e --extension -c --config --lines --branches --functions --statements --src --temp-directory -t --temp-dir -i --require';
const UV =
  '--with --with-editable --with-requirements --from -p --python --extra --group --only-group --no-group --package --project --directory --env-file --index';
const WRAPPERS = new Map<string, Wrapper>(
  Object.entries({
    env: { valued: '-u --unset -C --chdir', folder: '-C --chdir', usesPath: true },
    'cross-env': { usesPath: true },
    timeout: { valued: '-s --signal -k --kill-after', skips: 1, usesPath: true },
    time: { valued: '-f -o', usesPath: true },
    nice: { valued: '-n', usesPath: true },
    nohup: { usesPath: true },
    exec: { valued: '-a', usesPath: true },
    command: {},
    stdbuf: { valued: '-i -o -e', usesPath: true },
    sudo: { valued: '-u -g' },
    xargs: { valued: '-n -I -P -L -d' },
    'xvfb-run': { valued: '-s -n -e -f --server-args' },
    dotenv: { valued: '-e -v -c' },
    corepack: {},
    npx: { valued: '-p --package -c --call -w --workspace --prefix' },
    pnpx: {},
    bunx: { valued: '-p --package' },
    c8: { valued: COVERAGE },
    nyc: { valued: COVERAGE },
    uvx: { valued: UV },
    'uv run': { valued: UV, folder: '--directory' },
    'poetry run': {},
    'pipenv run': {},
    'pdm run': {},
    'hatch run': {},
    'conda run': { valued: '-n --name -p --prefix' },
    'bundle exec': {},
  }),
);
const SHELLS = /^(ba|z|da|k)?sh$/;
const SHELL_LINE = /^#!.{0,100}\b(ba|z|da|k)?sh\b/;

export const expandWrapper: Expander = ({ words, cwd }) => {
  const program = programOf(words);
  const isTwoWords = WRAPPERS.has(`${program} ${words[1]}`);
  const wrapper = WRAPPERS.get(isTwoWords ? `${program} ${words[1]}` : program);
  if (!wrapper) return undefined;
  const options = readOptions(words.slice(isTwoWords ? 2 : 1), wrapper.valued ?? '');
  if (program === 'command' && hasOption(options, '-v -V')) return undefined;
  const [call] = program === 'npx' ? valuesOf(options, '-c --call') : [];
  if (call) return { inner: [{ source: call, lookup: 'elsewhere' }] };
  const operands = options.operands.slice(wrapper.skips);
  const start = operands.findIndex((word) => !/^\w+=/.test(word));
  if (start === -1) return undefined;
  const inner: Inner = {
    words:
      program === 'uv' && hasOption(options, '-m --module') ? ['python', '-m', ...operands] : operands.slice(start),
    cwd: resolve(cwd, ...valuesOf(options, wrapper.folder ?? '')),
  };
  const changesPath = operands.slice(0, start).some((word) => word.startsWith('PATH=')) || hasOption(options, '-i');
  if (!wrapper.usesPath || changesPath) inner.lookup = 'elsewhere';
  // An option that is not listed here may take a value, or lead to another folder.
  if (options.given.some(([name]) => !/^(-y|--yes|--no-install)$/.test(name)) && !wrapper.usesPath)
    inner.isOptional = true;
  return { inner: [inner] };
};

/** `bash -c …`, `sh script`, and a shell script that is run by its path. */
export const expandShell: Expander = ({ words, cwd }, read) => {
  const script = (positionals: string[], isShell: (text: string) => boolean) => {
    const [path = ''] = positionals;
    const source = isKnown(path) && !path.includes('node_modules/') ? read(resolve(cwd, path)) : undefined;
    if (source === undefined || !isShell(source)) return undefined;
    return { inner: [{ source, positionals: [resolve(cwd, path), ...positionals.slice(1)], isInScript: true }] };
  };
  const program = programOf(words);
  if (program === 'cross-env-shell') return { inner: [{ source: words.slice(1).join(' ') }] };
  if (program === 'concurrently' || program === 'conc') {
    const { operands } = readOptions(
      words.slice(1),
      '-n --names -c --prefix-colors -p --prefix -s --success -m --max-processes',
      true,
    );
    const sourceOf = (operand: string) => operand.replace(/^(npm|pnpm|yarn|bun):/, '$1 run ');
    return { inner: operands.map((operand) => ({ source: sourceOf(operand), isOptional: true })) };
  }
  if (program === 'source' || program === '.') return script(words.slice(1), () => true);
  if (!SHELLS.test(program)) {
    const isShell = (text: string) => SHELL_LINE.test(text) || (!text.startsWith('#!') && program.endsWith('.sh'));
    return words[0]?.includes('/') ? script(words, isShell) : undefined;
  }
  const { flags, operands } = shellArguments(words);
  if (flags.includes('n')) return undefined;
  if (!flags.includes('c')) return script(operands, () => true);
  // A login shell reads a profile, which may set PATH.
  const lookup = /[li]/.test(flags) ? { lookup: 'elsewhere' as const } : {};
  return { inner: [{ source: operands[0] ?? '', positionals: operands.slice(1), ...lookup }] };
};

export function isShell(program: string): boolean {
  return SHELLS.test(program);
}

/** The letters of a shell's options, which come in clusters such as `-euo pipefail`, and the words after them. */
export function shellArguments(words: string[]): { flags: string; operands: string[] } {
  let flags = '';
  let index = 1;
  for (; /^[-+]./.test(words[index] ?? ''); index++) {
    const word = words[index] ?? '';
    if (word === '--login') flags += 'l';
    if (word.startsWith('--')) continue;
    flags += word.slice(1);
    if (/o$/i.test(word)) index++;
  }
  return { flags, operands: words.slice(index) };
}
