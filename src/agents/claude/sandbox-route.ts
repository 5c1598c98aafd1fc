import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellQuote } from '../../core/text.ts';
import type { SandboxEntry, SandboxRoute } from '../agent.ts';
import { configFolder } from './settings.ts';

/** Claude Code puts its prefix before MCP servers too. This variable, in a server's own settings, lets it stay outside. */
export const SERVER_MARK = 'LEGATE_IS_MCP_SERVER';

const EVAL = ' && eval ';
const PLAIN_WORD = /^[\w./:=@+,%-]+$/;
/** The end of a script as the prefix leaves it, which notes the folder for the next command. */
const ENDING = /^( < \/dev\/null)? && \{ set -C; pwd -P > ([\w./:=@+,%-]+|'[^']*') \|\| :; \}$/;

export const sandboxRoute: SandboxRoute = {
  runs([, flag, script = '', ...rest], command) {
    // Nothing before the first `eval` comes from the model.
    const start = script.indexOf(EVAL);
    if (flag !== '-c' || rest.length > 0 || start === -1) return false;
    const evaluated = script.slice(start + EVAL.length);
    const spellings = [`'${command.replaceAll("'", `'"'"'`)}'`, ...(PLAIN_WORD.test(command) ? [command] : [])];
    return spellings.some((word) => evaluated.startsWith(word) && ENDING.test(evaluated.slice(word.length)));
  },
  // Its `grep` and `find` are its own program, which may be installed in `local`.
  readable: ({ env }) => ['shell-snapshots', 'skills', 'plugins', 'local'].map((name) => join(configFolder(env), name)),
};

/** Writes the prefix that sends each command to the entry program. Gives the variables that put it to use. */
export function routeCommands({ program, tmp, shimDir }: SandboxEntry): Record<string, string> {
  const prefix = join(shimDir, 'claude-prefix');
  const script = [
    '#!/bin/sh',
    'unset CLAUDE_CODE_SHELL_PREFIX',
    `[ -z "$${SERVER_MARK}" ] || exec /bin/sh -c "exec $1"`,
    // A command that was let out must not write through a link that a confined one left in the temp folder.
    `case $1 in *' && pwd -P >| '*) set -- "\${1% && pwd -P >| *} && { set -C; pwd -P > \${1##* && pwd -P >| } || :; }" ;; esac`,
    `exec ${shellQuote(program)} "$SHELL" -c "$1"`,
  ];
  writeFileSync(prefix, `${script.join('\n')}\n`, { mode: 0o700 });
  return {
    CLAUDE_CODE_SHELL_PREFIX: prefix,
    CLAUDE_CODE_TMPDIR: tmp,
    // Both would run a command in a process that the prefix did not start.
    CLAUDE_CODE_DISABLE_IN_PROCESS_SHELL_READS: '1',
    CLAUDE_CODE_DISABLE_SHELL_HEAD_START: '1',
    [SERVER_MARK]: '',
  };
}
