import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import type { Environment } from '../../../../core/environment.ts';
import { shellQuote } from '../../../../core/text.ts';
import type { SandboxEntry, SandboxRoute } from '../../../agent.ts';
import { bashOf, scriptIn, writeShim } from '../../shim.ts';

const WRAPPER_START = 'shopt -u promptvars nullglob extglob nocaseglob dotglob; _bgpids_file=';
const POSIX_WRAPPER = /^(?!['"])(?:\S*\/)?(?:ba|z)?sh\s+-c\s+(.*)$/is;
const WINDOWS_WRAPPER =
  /^(?:(?:"[^"]*|'[^']*|\S*)[\\/]|['"])?(?:cmd(?:\.exe)?['"]?\s+\/[cds]\s|(?:powershell|pwsh)(?:\.exe)?['"]?\s+-)/i;
const MAX_WRAPPERS = 5;

export const sandboxRoute: SandboxRoute = {
  runs(argv, command) {
    const inner = unwrapped(command);
    if (inner === undefined) return false;
    const body = `  trap 'jobs -p > "$_bgpids_file"' EXIT\n${inner}${inner.endsWith('\\') ? ' ' : ''}`;
    return scriptIn(argv) === `${WRAPPER_START}/dev/null\n(\n${body}\n)\n__code=$?\nexit $__code`;
  },
  readable: ({ env }) => ['skills', 'extensions'].map((name) => join(geminiHome(env), name)),
};

export function geminiHome(env: Environment): string {
  return join(env.GEMINI_CLI_HOME ?? env.HOME ?? homedir(), '.gemini');
}

/** The variables that send Gemini's commands to the sandbox. It runs each with the first `bash` on PATH. */
export function confine(sandbox: SandboxEntry, env: Environment): Environment {
  const bash = bashOf(env);
  const outside = `exec ${shellQuote(bash)} "$@"`;
  const start = shellQuote(WRAPPER_START);
  const shim = writeShim(sandbox, join('gemini', 'bash'), bash, [
    // A version manager starts Gemini itself with a bash script.
    `[ "$1" = -c ] || ${outside}`,
    `PATH=${shellQuote(env.PATH ?? '')}`,
    'case $2 in',
    // The wrapper lists background jobs in a file of Gemini's, which a command may not write.
    `${start}*) set -- -c ${start}"/dev/null\n\${2#*\n}" ;;`,
    // Only the hooks of the user's extensions are given this variable.
    `*) [ -z "$GEMINI_PROJECT_DIR" ] || ${outside} ;;`,
    'esac',
  ]);
  return {
    PATH: [dirname(shim), env.PATH].filter(Boolean).join(delimiter),
    // Gemini's own sandbox would move it into a container, away from the shim.
    GEMINI_SANDBOX: 'false',
    // Output that goes to a terminal cannot be searched for walls.
    GEMINI_PTY_INFO: 'child_process',
  };
}

/**
 * What Gemini runs for a command: it takes off any `bash -c` around it. Undefined where its rough way of doing so may
 * change the meaning, as with `bash -c git push`, which a shell reads as `git`.
 */
export function unwrapped(command: string, depth = 0): string | undefined {
  const whole = command.trim();
  if (WINDOWS_WRAPPER.test(whole)) return undefined;
  const argument = POSIX_WRAPPER.exec(whole)?.[1];
  if (argument === undefined) return whole;
  const [, single, double] = /^(?:'([^']+)'|"([^"\\$`]+)")$/.exec(argument) ?? [];
  const inner = single ?? double;
  if (inner?.trim()) return depth < MAX_WRAPPERS ? unwrapped(inner, depth + 1) : undefined;
  const isLeftAlone = /^'(.*[^']|.*'.*')$|^".*[^"]$/s.test(argument);
  return isLeftAlone ? whole : undefined;
}
