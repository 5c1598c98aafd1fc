import { homedir, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { Environment } from '../../../../core/environment.ts';
import { findExecutable } from '../../../../system/executables.ts';
import type { SandboxEntry, SandboxRoute } from '../../../agent.ts';
import { bashOf, POSIX_SHELL, scriptIn, writeShim } from '../../shim.ts';
import { NO_OP } from './plugin.ts';

export const sandboxRoute: SandboxRoute = {
  runs: (argv, command) => scriptIn(argv) === NO_OP + command,
  readable: ({ env }) => [
    // Where it keeps the whole of an output that it cut.
    join(dataFolder(env), 'tool-output'),
    ...['skill', 'skills'].map((name) => join(configFolder(env), name)),
    join(env.HOME ?? homedir(), '.claude', 'skills'),
  ],
};

/** The `shell` setting and the variables that send OpenCode's commands to the sandbox. */
export function confine(sandbox: SandboxEntry, env: Environment): { shell: string; env: Environment } {
  const shell = (env.SHELL && POSIX_SHELL.test(env.SHELL) && findExecutable(env.SHELL, env)) || bashOf(env);
  return {
    // OpenCode tells the model which shell it has by the file's name.
    shell: writeShim(sandbox, basename(shell), shell),
    // It offers the model a folder in TMPDIR. Its runtime unpacks libraries, which no command may be able to replace.
    env: { TMPDIR: sandbox.tmp, BUN_TMPDIR: env.BUN_TMPDIR ?? env.TMPDIR ?? tmpdir() },
  };
}

export function dataFolder(env: Environment): string {
  return join(env.XDG_DATA_HOME ?? join(env.HOME ?? homedir(), '.local', 'share'), 'opencode');
}

export function configFolder(env: Environment): string {
  return join(env.XDG_CONFIG_HOME ?? join(env.HOME ?? homedir(), '.config'), 'opencode');
}
