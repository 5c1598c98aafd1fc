import { isUtf8 } from 'node:buffer';
import { basename } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { shellQuote } from '../core/text.ts';
import type { Move, Mover } from './moves.ts';
import { isInstallState, isPnpFile, relocateInstallState, relocatePnp } from './yarn-files.ts';

/** Where installers write the absolute path of the project or of a venv. */
const INSTALL_RECORDS = [
  // Shims with NODE_PATH, scripts with a shebang, and `activate`.
  /\/(\.bin|bin|Scripts)\/[^/]+$/,
  // Not yarn's or npm's state, where a path is part of a name that has to match the lockfile.
  /\/node_modules\/\.(modules\.yaml|pnpm-workspace-state[^/]*)$/,
  /\/pyvenv\.cfg$/,
  // Editable installs, of each build backend.
  /\/site-packages\/([^/]+\.(pth|egg-link)|_[^/]+\.py|[^/]+-info\/direct_url\.json)$/,
  /\/vendor\/composer\/[^/]+$/,
  /\/\.bundle\/config$/,
];

/** Older kernels cut a shebang here. */
const SHEBANG_LENGTH = 127;

/** Whether a file is worth reading for paths. Reading every file of every package would take too long. */
export function isRelocatable(path: string, size: number, isWanted = false): boolean {
  if (isPnpFile(path) || isInstallState(path)) return true;
  return size <= LIMITS.relocatedFileBytes && (isWanted || INSTALL_RECORDS.some((record) => record.test(path)));
}

/** The file's content for its new place. Undefined if it can be copied as it is. */
export async function relocateFile(content: Buffer, file: Move, mover: Mover): Promise<string | Buffer | undefined> {
  if (isInstallState(file.from)) return relocateInstallState(content, mover);
  if (content.includes(0) || !isUtf8(content)) return undefined;
  const text = content.toString();
  const moved = isPnpFile(file.from) ? relocatePnp(text, file, mover) : relocateScript(text, file, mover);
  return moved === text ? undefined : moved;
}

/** The new path may need quotes where the old one did not. */
function relocateScript(text: string, file: Move, mover: Mover): string {
  if (basename(file.from).startsWith('activate')) {
    const quoted = (path: string) => (mover.path(path) === path ? path : shellQuote(mover.path(path)));
    return mover.text(text.replace(/(?<=VIRTUAL_ENV[= ])\/\S+$/gm, quoted));
  }
  const [line = '', python = '', options = ''] = /^#!(\/\S+\/(?:python|pypy)[\d.]*)( .*)?\n/.exec(text) ?? [];
  const moved = python && mover.path(python);
  if (moved === python || (moved.length < SHEBANG_LENGTH && !/\s/.test(moved))) return mover.text(text);
  // What pip writes in that case: a line for the shell that is a string to Python.
  return `#!/bin/sh\n'''exec' ${shellQuote(moved)}${options} "$0" "$@"\n' '''\n${mover.text(text.slice(line.length))}`;
}
