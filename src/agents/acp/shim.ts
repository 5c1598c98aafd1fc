import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Environment } from '../../core/environment.ts';
import { shellQuote } from '../../core/text.ts';
import { findExecutable } from '../../system/executables.ts';
import type { SandboxEntry } from '../agent.ts';

export const POSIX_SHELL = /\/(ba|da|k|z)?sh$/;

/** Writes a script that runs `shell` with its own arguments in the sandbox, and gives its path. */
export function writeShim(sandbox: SandboxEntry, name: string, shell: string, firstLines: string[] = []): string {
  const path = join(sandbox.shimDir, name);
  const lines = [
    '#!/bin/sh',
    ...firstLines,
    `export TMPDIR=${shellQuote(sandbox.tmp)}`,
    `exec ${shellQuote(sandbox.program)} ${shellQuote(shell)} "$@"`,
  ];
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${lines.join('\n')}\n`, { mode: 0o700 });
  return path;
}

export function bashOf(env: Environment): string {
  return findExecutable('bash', env) ?? '/bin/bash';
}

/** The script, where these are the arguments that a shim gives to the entry program. */
export function scriptIn([shell = '', flag, script, ...rest]: readonly string[]): string | undefined {
  return isAbsolute(shell) && POSIX_SHELL.test(shell) && flag === '-c' && rest.length === 0 ? script : undefined;
}
