import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import type { CommandLine } from '../../core/terminal.ts';
import { shellQuote } from '../../core/text.ts';
import { findExecutable } from '../../system/executables.ts';
import { shellCommand } from '../../system/shell.ts';

/** `script` is the one maker of terminals that Linux and macOS both come with. */
export function requireScript(env: Environment): string {
  const path = findExecutable('script', { PATH: '/usr/bin:/bin' }) ?? findExecutable('script', env);
  if (path) return path;
  throw new LegateError('unavailable', 'tty needs the program "script". Install util-linux, or leave tty out.');
}

/** The same command, with a terminal of its own for its input and output. */
export function inTerminal({ command, env }: CommandLine, callerEnv: Environment, isChilds: boolean): CommandLine {
  const script = requireScript(callerEnv);
  const { SHELL = '/bin/sh', TERM } = { ...callerEnv, ...env };
  const variables = { SHELL, TERM: TERM ?? 'xterm', ...(isChilds && { LESSSECURE: '1' }) };
  const inner = ['/usr/bin/env', ...Object.entries(variables).map((pair) => pair.join('=')), ...shellCommand(command)];
  const words =
    process.platform === 'linux'
      ? ['SHELL=/bin/sh', script, '-qefc', `exec ${inner.map(shellQuote).join(' ')}`, '/dev/null']
      : [script, '-qF', '/dev/null', ...inner];
  // A pager would wait for a key that nobody knows it wants.
  const pagers = { PAGER: 'cat', GIT_PAGER: 'cat' };
  return { command: `exec /usr/bin/env ${words.map(shellQuote).join(' ')}`, env: { ...pagers, ...env } };
}
