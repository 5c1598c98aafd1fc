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
/** Validators and code frames put the name a line or two from the complaint. */
const NEAR_LINES = 2;

/** A variable that the output misses, and that one of the `lacked` files sets. Never its value. */
export async function lackedVariable(
  { checkout }: Worktree,
  lacked: string[],
  lines: string[],
  env: Environment,
): Promise<{ file: string; name: string } | undefined> {
  const complaints = lines.filter((line) => UNSET.test(line)).join('\n');
  if (!complaints) return undefined;
  const nearby = lines
    .filter((_, position) =>
      lines.slice(Math.max(position - NEAR_LINES, 0), position + NEAR_LINES + 1).some((line) => UNSET.test(line)),
    )
    .join('\n');
  for (const file of lacked.filter((path) => ENV_FILE.test(path))) {
    const name = (await namesSetIn(join(checkout, file))).find((each) => {
      if (each in env) return false;
      // A name such as PORT or DEBUG is also a word, so it counts only in the complaint itself or as a variable.
      if (each.includes('_')) return new RegExp(`\\b${each}\\b|^${each.toLowerCase()}$`, 'm').test(nearby);
      const asVariable = new RegExp(`env\\w*[.[(]['"]?${each}\\b|['"]${each}['"]`);
      return (
        each === each.toUpperCase() &&
        (new RegExp(`(?<!^|\\[)\\b${each}\\b|^${each} (is|must|not)`, 'm').test(complaints) || asVariable.test(nearby))
      );
    });
    if (name) return { file, name };
  }
  return undefined;
}

async function namesSetIn(file: string): Promise<string[]> {
  const stats = await stat(file).catch(() => undefined);
  if (!stats?.isFile() || stats.size > LIMITS.configBytes) return [];
  const assignments = [...(await readFile(file, 'utf8')).matchAll(ASSIGNMENT)];
  return assignments.flatMap(([, name, value]) => (name && value && !/^=+$/.test(value) ? name : []));
}
