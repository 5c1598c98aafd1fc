import { isDeepStrictEqual } from 'node:util';
import { parse, stringify, TomlError } from 'smol-toml';
import { isFields } from '../../core/coerce.ts';
import { LegateError } from '../../core/errors.ts';

// Edits of a user's TOML that keep every comment. Each is tried in a few spellings, and read back before it counts.

export function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const message = `${file}, line ${error.line}: this is not valid TOML, so it was left as it is. Fix that line.`;
    throw new LegateError('invalid', message);
  }
}

export function valueAt(settings: unknown, path: string[]): unknown {
  return path.reduce((table, key) => (isFields(table) ? table[key] : undefined), settings);
}

/** Sets a key, and adds its table if need be. A list only grows, at its start. */
export function setKey(text: string, table: string[], key: string, value: unknown, file: string): string {
  const line = `${key} = ${inline(value)}`;
  const before = valueAt(parseToml(text, file), [...table, key]);
  const added = Array.isArray(value) && Array.isArray(before) ? value.slice(0, value.length - before.length) : [];
  const header = new RegExp(String.raw`^\s*\[\s*${table.map(quotable).join(String.raw`\s*\.\s*`)}\s*\].*$`, 'gm');
  const attempts = [
    ...eachReplaced(text, header, (found) => `${found}\n${line}`),
    ...eachReplaced(text, assignment(key, String.raw`\[`), (found) => `${found}${inline(added).slice(1, -1)}, `),
    ...eachReplaced(text, assignment(key, String.raw`\[`), (found) => `${found}${inline(added).slice(1, -1)}`),
    ...eachReplaced(text, assignment(key, String.raw`(true|false|\[[^\]]*\])`), () => line),
    ...eachReplaced(text, assignment(table.at(-1) ?? '', String.raw`\{`), (found) => `${found} ${line},`),
    `${text}\n[${table.join('.')}]\n${line}\n`,
  ];
  const edited = attempts.find((attempt) => reads(attempt, withValue(parse(text), [...table, key], value)));
  if (edited !== undefined) return edited;
  throw new LegateError(
    'invalid',
    `${file} was left as it is. Under [${table.join('.')}], set this yourself:\n${line}`,
  );
}

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`;
  if (!isFields(value)) return stringify({ value }).trim().slice('value = '.length);
  const pairs = Object.entries(value).map(
    ([key, each]) => `${/^[\w-]+$/.test(key) ? key : inline(key)} = ${inline(each)}`,
  );
  return `{ ${pairs.join(', ')} }`;
}

function quotable(key: string): string {
  return `["']?${key}["']?`;
}

function assignment(key: string, valueStart: string): RegExp {
  return new RegExp(String.raw`${quotable(key)}\s*=\s*${valueStart}`, 'g');
}

function eachReplaced(text: string, pattern: RegExp, replace: (found: string) => string): string[] {
  return [...text.matchAll(pattern)].map(
    ({ 0: found, index }) => text.slice(0, index) + replace(found) + text.slice(index + found.length),
  );
}

function withValue(table: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  return { ...(isFields(table) && table), [key]: withValue(valueAt(table, [key]), rest, value) };
}

function reads(text: string, wanted: unknown): boolean {
  // Through JSON, since the parser's tables have no prototype.
  const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
  try {
    return isDeepStrictEqual(plain(parse(text)), plain(wanted));
  } catch {
    return false;
  }
}
