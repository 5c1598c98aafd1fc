import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import type { Worktree } from '../core/workspace.ts';

const ENV_FILE = /(^|\/)(\.env(rc|\.[\w.-]+)?|[\w.-]+\.env|\.dev\.vars|\.flaskenv)$/;
/** A quoted value can span lines, and what looks like a name in it is part of the value. */
const ASSIGNMENT = /^[ \t]*(?:export[ \t]+)?([A-Za-z_]\w*)[ \t]*=[ \t]*("(?:\\.|[^"\\])*"|'[^']*'|`[^`]*`|.*)/gm;
const UNSET =
  /not (set|defined|found|present|provided|configured)|NotPresent|unset|undefined|unbound|missing|required|must be|KeyError|\bset the\b|please set|is empty|\bNone\b|environment variable/i;
/** Validators and code frames put the name a few lines from the complaint. */
const NEAR_LINES = 3;
const LOG_LEVEL = /^(DEBUG|TRACE|VERBOSE|LOG)$/;

/** A variable that the output misses, and that one of the `lacked` files sets. Never its value. */
export async function lackedVariable(
  { checkout }: Worktree,
  lacked: string[],
  lines: string[],
  env: Environment,
): Promise<{ file: string; name: string } | undefined> {
  const filled = lines.filter((line) => line.trim() !== '');
  const isComplaint = filled.map((line) => UNSET.test(line));
  const isNear = (position: number) =>
    isComplaint.slice(Math.max(position - NEAR_LINES, 0), position + NEAR_LINES + 1).includes(true);
  const complaints = filled.filter((_, position) => isComplaint[position]).join('\n');
  const nearby = filled.filter((_, position) => isNear(position)).join('\n');
  for (const file of lacked.filter((path) => ENV_FILE.test(path))) {
    const names = await namesSetIn(join(checkout, file));
    const name = names.find((each) => !(each in env) && isNamed(each, complaints, nearby));
    if (name) return { file, name };
  }
  return undefined;
}

function isNamed(name: string, complaints: string, nearby: string): boolean {
  // Pydantic prints the name in lower case, on a line of its own.
  if (name.includes('_')) return new RegExp(`\\b${name}\\b|^\\s*(E +)?${name.toLowerCase()}$`, 'm').test(nearby);
  // A name such as PORT is also a word, so it counts only as a variable or in the complaint itself.
  if (new RegExp(`env\\w*[.[(]['"]?${name}\\b`).test(nearby)) return true;
  if (name !== name.toUpperCase()) return false;
  return (
    new RegExp(`['"]${name}['"]`).test(nearby) ||
    (!LOG_LEVEL.test(name) && new RegExp(`\\b${name}\\b`).test(complaints))
  );
}

async function namesSetIn(file: string): Promise<string[]> {
  const stats = await stat(file).catch(() => undefined);
  if (!stats?.isFile() || stats.size > LIMITS.configBytes) return [];
  const assignments = [...(await readFile(file, 'utf8')).matchAll(ASSIGNMENT)];
  return assignments.flatMap(([, name, value]) => (name && value && !/^=+$/.test(value) ? name : []));
}
