import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const TOKEN = /\s+|#.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\w+|[\s\S]/g;
const LITERAL_ARGUMENTS = String.raw`(?:\w+=(?:[",[\]]|STRICT)+)*`;
const STRICT_RULE = new RegExp(
  String.raw`prefix_rule\(${LITERAL_ARGUMENTS}decision=STRICT,?${LITERAL_ARGUMENTS}\)`,
  'g',
);

/** The rule files in a Codex settings folder, split by whether they might let a command run unasked. */
export function ruleFilesIn(settingsFolder: string): { allowing: string[]; strict: string[] } {
  const folder = join(settingsFolder, 'rules');
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.rules')) : [];
  const files = names.map((name) => join(folder, name));
  const strict = files.filter(isStrictFile);
  return { strict, allowing: files.filter((file) => !strict.includes(file)) };
}

/**
 * Rules are Starlark programs, and one with no decision allows. So a file is strict only if it is nothing but
 * `prefix_rule` calls on literals, each of which forbids or prompts.
 */
export function isStrict(source: string): boolean {
  return source.replace(TOKEN, shapeOf).replace(STRICT_RULE, '') === '';
}

function shapeOf(token: string): string {
  if (/^[\s#]/.test(token)) return '';
  if (/^["'](forbidden|prompt)["']$/.test(token)) return 'STRICT';
  if (/^["']./.test(token)) return '"';
  return /^([a-z_]+|[()[\],=])$/.test(token) ? token : '?';
}

function isStrictFile(file: string): boolean {
  try {
    return isStrict(readFileSync(file, 'utf8'));
  } catch {
    return false;
  }
}
