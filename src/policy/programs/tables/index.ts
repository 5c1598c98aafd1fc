import type { Program } from '../program.ts';
import { COMPILED } from './compiled.ts';
import { FILES } from './files.ts';
import { GIT } from './git.ts';
import { HELD } from './held.ts';
import { JAVASCRIPT } from './javascript.ts';
import { JAVASCRIPT_TOOLS } from './javascript-tools.ts';
import { JVM } from './jvm.ts';
import { LEGATE } from './legate.ts';
import { NETWORK_CLIENTS } from './network.ts';
import { OTHER_LANGUAGES } from './other-languages.ts';
import { PYTHON } from './python.ts';
import { SEARCH } from './search.ts';
import { SHELL } from './shell.ts';
import { TASK_RUNNERS } from './task-runners.ts';
import { TEXT } from './text.ts';
import { VERSION_MANAGERS } from './version-managers.ts';

export const TABLES = [
  SHELL,
  TEXT,
  SEARCH,
  FILES,
  GIT,
  JAVASCRIPT,
  JAVASCRIPT_TOOLS,
  PYTHON,
  COMPILED,
  JVM,
  OTHER_LANGUAGES,
  TASK_RUNNERS,
  VERSION_MANAGERS,
  NETWORK_CLIENTS,
  LEGATE,
  HELD,
];

const PROGRAMS = new Map(TABLES.flatMap((each) => [...each]));

/** `python3.12`, `gcc-13` and `mkfs.ext4` are found under their plain names. */
export function findProgram(name: string): Program | undefined {
  const [, family = ''] =
    /^(python|pypy|pip|gcc|g\+\+|clang|clang\+\+|clang-\w+|php|lua|ruby)-?[\d.]+$/.exec(name) ?? [];
  return PROGRAMS.get(name) ?? PROGRAMS.get(/^mkfs\.(ext\d|\w*fs|\w*fat)$/.test(name) ? 'mkfs' : family);
}
