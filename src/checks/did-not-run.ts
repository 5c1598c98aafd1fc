import { oneLine } from '../core/text.ts';
import { linesOf } from './check-output.ts';
import { readConsole } from './read-console.ts';

const INSTALL = 'Install it, or correct the name.';
const CHECK_PATH = 'Check the path and cwd.';
const NOT_FOUND = /(?:^|: )([^\s:]+): (?:command not found|not found|No such file or directory)$/;
const NOT_ALLOWED = /(?:^|: )([^\s:]+): (?:Permission denied|Is a directory|cannot execute.*)$/;

/** Each sign, with the words for it. `$1` is what the sign names. */
const SIGNS: [RegExp, string][] = [
  [
    /^(?:npm (?:error|ERR!)|\s*ERR_PNPM_NO_SCRIPT)\s+[Mm]issing script: "?([^\s"]+)/,
    'package.json has no script "$1". Add it, or correct the name.',
  ],
  [
    /^(?:error|\s*ERR_PNPM_RECURSIVE_EXEC_FIRST_FAIL)\s+Command "([^"]+)" not found/,
    `"$1" is neither a script nor an installed program. ${INSTALL}`,
  ],
  [
    /^(?:Usage Error: Couldn't find a script named|error: Script not found) "([^"]+)"/,
    'package.json has no script "$1". Add it, or correct the name.',
  ],
  [
    /^npm (?:error|ERR!) enoent Could not read package\.json|ERR_PNPM_NO_(?:IMPORTER_MANIFEST_FOUND|PKG_MANIFEST)|^error Couldn't find a package\.json/,
    'There is no package.json. Check cwd.',
  ],
  [
    /^Error: no test specified$/,
    'The "test" script is the placeholder from npm init. Name the command that runs the tests.',
  ],
  [
    /^\S*python[\d.]*(?:\.exe)?: No module named (\S+)$/,
    `Python has no module "$1". Install it, or activate the environment that has it.`,
  ],
  [/^\S*python[\d.]*(?:\.exe)?: can't open file '([^']+)'/, `"$1" does not exist. ${CHECK_PATH}`],
  [/^(?:ERROR: file or directory not found: |Could not find '(?=.*'$))([^']+)/, `"$1" does not exist. ${CHECK_PATH}`],
  [
    /^\S*sh: (?:line )?(?:\d+: )?(?:cd: (?:can't cd to )?|(?:\.: )?cannot open )([^\s:]+)/,
    `"$1" does not exist. ${CHECK_PATH}`,
  ],
  [
    /^\S*sh: -c: line \d+: (syntax error.*|unexpected EOF.*)/,
    'The shell cannot parse the check: $1. Correct its quoting.',
  ],
  [
    /^g?make(?:\[\d+\])?: \*\*\* No rule to make target [`']([^']+)'\. /,
    'The Makefile has no target "$1". Add it, or correct the name.',
  ],
  [/^g?make(?:\[\d+\])?: \*\*\* No targets specified and no makefile/, 'There is no Makefile. Check cwd.'],
  [
    /^g?make(?:\[\d+\])?: ([^\s:]+): (?:No such file or directory|[Cc]ommand not found)$/,
    `"$1" was not found. ${INSTALL}`,
  ],
  [
    /^error: Justfile does not contain recipe `([^`]+)`/,
    'The justfile has no recipe "$1". Add it, or correct the name.',
  ],
  [/^error: could not find `Cargo\.toml`/, 'There is no Cargo.toml. Check cwd.'],
  [/^error: no such (?:sub)?command: `([^`]+)`/, `cargo has no command "$1". ${INSTALL}`],
  [
    /^go: (?:go\.mod file not found|cannot find main module)|^pattern \S+ directory prefix \S+ does not contain main module/,
    'There is no go.mod. Check cwd.',
  ],
  [
    /^(?:go (\S+): unknown command|Unknown command: "([^"]+)")$/,
    '"$1$2" is not a command of that tool. Correct the name.',
  ],
  [
    /^\S+: error: unrecognized arguments: (.*)/,
    'The runner does not know "$1". Install the plugin that adds it, or leave it out.',
  ],
  [/^'([^']+)' is not recognized as an internal or external command/, `"$1" was not found. ${INSTALL}`],
];

/** Why a check that ended never got to the code. Undefined for a failure that work on the code could mend. */
export function whyDidNotRun({ exitCode, output }: { exitCode?: number; output: string }): string | undefined {
  const runs = readConsole(output, '');
  const hasResults = runs.some(
    (run) =>
      run.passed + run.failed + run.skipped + run.failures.length > 0 ||
      run.suites.some(({ status }) => status !== 'skipped'),
  );
  // What a test prints says nothing of the check, but a later command may still not start.
  const lines = linesOf(output)
    .slice(hasResults ? (runs.at(-1)?.end ?? 0) + 1 : 0)
    .slice(-200)
    .map((line) => line.slice(0, 500));
  const why = exitCode ? (whyByExitCode(exitCode, lines) ?? whyBySign(lines) ?? whyByMissingEntry(lines)) : undefined;
  if (why) return oneLine(why, 400);
  // A runner that the code ended early shows no tests either.
  const foundNone = lines.some((line) =>
    /^(Error: )?No test(s| files) found|no tests ran in |^Ran 0 tests|\[no test(s to run| files)\]$|^(# |ℹ )tests 0$|^ {2}0 passing|^running 0 tests/.test(
      line,
    ),
  );
  const isOtherFailure =
    exitCode !== undefined &&
    exitCode !== 0 &&
    runs.every(({ runners }) => /go test|cargo test|node:test/.test(runners[0] ?? ''));
  if (hasResults || runs.length === 0 || !foundNone || isOtherFailure) return undefined;
  return `${runs[0]?.runners[0]} found no tests. Check cwd, and the paths and filters that it is given.`;
}

function whyByExitCode(exitCode: number, lines: string[]): string | undefined {
  // Make ends with 2, and gives its recipe's code in words.
  const code = Number(/^g?make.*Error (12[67])$/m.exec(lines.slice(-5).join('\n'))?.[1] ?? exitCode);
  if (code !== 126 && code !== 127) return undefined;
  const name = lines.map((line) => (code === 127 ? NOT_FOUND : NOT_ALLOWED).exec(line)?.[1]).findLast(Boolean);
  const subject = name ? `"${name.replace(/^['‘]|['’]$/g, '')}"` : `A command (exit code ${code})`;
  return code === 127
    ? `${subject} was not found. ${INSTALL}`
    : `${subject} cannot be executed. Make it executable, or name its interpreter.`;
}

function whyBySign(lines: string[]): string | undefined {
  for (const [sign, words] of SIGNS) {
    const match = lines.map((line) => sign.exec(line)).find(Boolean);
    if (match) return words.replace(/\$(\d)/g, (_, group) => match[Number(group)] ?? '');
  }
  return undefined;
}

/** A module that nothing required is the script that node was given. */
function whyByMissingEntry(lines: string[]): string | undefined {
  if (!lines.includes('  requireStack: []')) return undefined;
  const path = lines.map((line) => /^Error: Cannot find module '(.+)'$/.exec(line)?.[1]).find(Boolean);
  return path && `"${path}" does not exist. ${CHECK_PATH}`;
}
