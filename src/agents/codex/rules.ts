import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { denialByRules, ruleProblem } from '../../policy/policy.ts';
import { namesIn } from '../../system/folders.ts';
import type { Invocation } from '../agent.ts';
import { parseJson } from '../json-lines.ts';

const TOKEN = /\s+|#.*|("""|''')(?:[^\\]|\\[\s\S])*?\1|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\w+|[\s\S]/g;
const MAX_SPELLINGS = 1000;
const LITERAL_ARGUMENTS = String.raw`(?:\w+=(?:[",[\]]|STRICT)+)*`;
const STRICT_RULE = new RegExp(
  String.raw`prefix_rule\(${LITERAL_ARGUMENTS}decision=STRICT,?${LITERAL_ARGUMENTS}\)`,
  'g',
);

const ForbiddingRule = z.object({
  pattern: z.array(z.union([z.string(), z.array(z.string())])).min(1),
  decision: z.literal('forbidden'),
  justification: z.string().optional(),
});

/** A rule that forbids commands, in the terms of Legate's policy. */
export interface Forbidden {
  patterns: string[];
  justification?: string;
}

/** The rule files in a Codex settings folder, split by whether they might let a command run unasked. */
export function ruleFilesIn(settingsFolder: string): { allowing: string[]; strict: string[] } {
  const files = rulePathsIn(settingsFolder);
  const strict = files.filter(isStrictFile);
  return { strict, allowing: files.filter((file) => !strict.includes(file)) };
}

export function rulePathsIn(settingsFolder: string): string[] {
  const folder = join(settingsFolder, 'rules');
  return namesIn(folder)
    .filter((name) => name.endsWith('.rules'))
    .map((name) => join(folder, name));
}

/**
 * Rules are Starlark programs, and one with no decision allows. So a file is strict only if it is nothing but
 * `prefix_rule` calls on literals, each of which forbids or prompts.
 */
export function isStrict(source: string): boolean {
  return source.replace(TOKEN, shapeOf).replace(STRICT_RULE, '') === '';
}

/** The forbidding rules of a file that Codex is not given, as far as they are written with literals. */
export function forbiddenIn(source: string): Forbidden[] {
  const tokens = (source.match(TOKEN) ?? []).filter((token) => !/^[\s#]/.test(token));
  return tokens.flatMap((token, at) => {
    if (token !== 'prefix_rule' || tokens[at + 1] !== '(') return [];
    const rule = ForbiddingRule.safeParse(argumentsOf(tokens.slice(at + 2, tokens.indexOf(')', at)))).data;
    if (!rule) return [];
    const patterns = spellings(rule.pattern).map((words) => `Bash(${words} *)`);
    return { patterns: patterns.filter((pattern) => !ruleProblem(pattern)), justification: rule.justification };
  });
}

/** Why one of these rules forbids the command, if one does. */
export function refusalByRules(
  rules: Forbidden[],
  { command, cwd }: { command: string; cwd: string },
  { env, supportDir }: Invocation,
): string | undefined {
  const place = { workspace: cwd, home: env.HOME ?? homedir(), legateHome: env.LEGATE_HOME ?? supportDir };
  const denial = (deny: string[]) => denialByRules(command, { ...place, rules: { deny } });
  const reason = denial(rules.flatMap(({ patterns }) => patterns));
  const why = reason && rules.find(({ patterns }) => denial(patterns))?.justification;
  return reason && `A file in .codex/rules forbids it. ${why ?? reason}`;
}

/** Literal arguments differ from JSON only in their quotes, names and last comma. The first may go unnamed. */
function argumentsOf(tokens: string[]): unknown {
  const json = tokens.map((token, at) => {
    const text = /^("""|'''|"|')(.*)\1$/s.exec(token)?.[2];
    if (text !== undefined) return JSON.stringify(text.replace(/\\(["'\\])/g, '$1'));
    if (token === ',' && (tokens[at + 1] ?? ']') === ']') return '';
    return token === '=' ? ':' : token.replace(/^\w+$/, '"$&"');
  });
  return parseJson(`{${tokens[0] === '[' ? '"pattern":' : ''}${json.join('')}}`);
}

/** A list within a pattern gives the words that may stand in that place. */
function spellings(pattern: (string | string[])[]): string[] {
  const quoted = (word: string) => (/^[\w./=:@+-]+$/.test(word) ? word : `'${word}'`);
  return pattern.reduce<string[]>(
    (starts, words) =>
      starts
        .flatMap((start) => [words].flat().map((word) => `${start} ${quoted(word)}`.trim()))
        .slice(0, MAX_SPELLINGS),
    [''],
  );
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
