// The shapes that entries of many tables share.
import type { Program } from '../program.ts';
import { runScript } from '../scripts.ts';

const TEXT_OPTIONS = `--grep --filter --exclude --ignore --ignore-pattern --extend-exclude --skip --match --tags
  --testNamePattern --test-name-pattern --testPathIgnorePatterns --select`;

/** A tool that tests, builds or checks the project. Any of its arguments may be a path. */
export function runner({ options, ...rest }: Program = {}): Program {
  return {
    runs: true,
    operands: ['argument'],
    options: { ...options, text: `${TEXT_OPTIONS} ${options?.text ?? ''}` },

    ...rest,
  };
}

/** A tool that rewrites the files it is given, when one of these options says so. */
export function fixer(fixing: string, rest: Program = {}): Program {
  return runner({ when: { [fixing]: { operands: ['write'] } }, ...rest });
}

/** A tool that rewrites the files it is given, unless one of these options says not to. */
export function formatter(checking: string, rest: Program = {}): Program {
  return runner({ operands: ['write'], when: { [checking]: { operands: ['argument'] } }, ...rest });
}

/** Runs a script file. Code on the command line or on its input is held. */
export function interpreter(inline: string, { options, ...rest }: Program = {}): Program {
  return {
    rest: runScript,
    version: '-v',
    options: { ...options, text: `${inline} ${options?.text ?? ''}` },
    heldOptions: { inline },
    ...rest,
  };
}

/** Prints facts, and takes only names. */
export const FACTS: Program = { operands: ['text'] };
/** The same, but it loads the project's code or updates its lock file to find them. */
export const REPORT: Program = { ...FACTS, runs: true };
/** A tool whose subcommands are not listed, so that one passes for a path: `vale sync` downloads. */
export const RUNNER = runner({
  heldWords: [/^(sync|install|update|upgrade|init|bootstrap|link|login|publish|deploy|upload|push)$/, 'unknown'],
});
export const TASKS = runner({ operands: ['target'] });
export const INSTALLS: Program = { hold: 'installs' };
export const PUBLISHES: Program = { hold: 'publishes' };
/** Held only where commands are not confined: it needs no more than the workspace and the package registries. */
export const WORKS_INSIDE: Program = { hold: 'unknown' };
/** Installs for the whole machine or user. */
export const INSTALLS_OUTSIDE: Program = { hold: 'installs', confined: { hold: 'system' } };
export const ASKS_REGISTRY: Program = { hold: 'network', confined: WORKS_INSIDE };
export const NETWORK: Program = { hold: 'network' };
export const SERVICES: Program = { hold: 'services' };
