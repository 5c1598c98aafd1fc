import ms from 'ms';
import { z } from 'zod';
import { LegateError } from '../../core/errors.ts';
import { type Path, validate } from '../../core/validate.ts';

/** A task as `task` takes it, and where in the entry each argument was written. */
export interface Translated {
  input: Record<string, unknown>;
  /** Paragraphs to follow the prompt, wherever that is written. */
  additions: string[];
  pathOf(argument: PropertyKey): Path;
}

const DURATION_PART = /(\d+(?:\.\d+)?)\s*([a-z]+)\s*/gi;

const duration = z.union([z.number(), z.string()]).transform((value, context) => {
  const seconds = secondsIn(String(value).trim());
  if (Number.isNaN(seconds))
    context.addIssue({ code: 'custom', message: 'is not a duration. Write one such as "15m" or "1h30m".' });
  return seconds;
});

const anything = z.unknown().optional();

const agentBlock = z.strictObject({
  type: anything,
  model: anything,
  instructions: anything,
  working_dir: anything,
  project_dir: anything,
  max_budget_usd: anything,
  permission_mode: anything,
  allowed_tools: anything,
  disallowed_tools: anything,
  context_files: z.array(z.string()).nullish(),
  system_prompt_append: z.string().nullish(),
});

/** Claudomator's layout, beside which any argument of `task` may stand. */
const claudomator = z.looseObject({
  timeout: duration.optional(),
  retry: z
    .union([z.int(), z.strictObject({ max_attempts: z.int().min(1).optional(), backoff: z.string().optional() })])
    .optional(),
  claude: agentBlock.optional(),
  agent: z.union([z.string(), agentBlock]).optional(),
});

const RENAMED: Record<string, string> = {
  type: 'agent',
  instructions: 'prompt',
  working_dir: 'cwd',
  project_dir: 'cwd',
};

/** Claude Code's names for permission modes, in lower case. */
const MODES = new Map([
  ['default', 'safe'],
  ['acceptedits', 'auto'],
  ['plan', 'read_only'],
  ['bypasspermissions', 'bypass'],
]);

const LISTS = ['tags', 'depends_on', 'protect', 'allowed_tools', 'disallowed_tools'];
const SWITCHES = ['worktree', 'commit', 'review', 'ask_user', 'notify', 'check_first', 'allow_test_changes'];

export function toArguments(entry: Record<string, unknown>, locate: (path: Path) => string): Translated {
  const { timeout, retry, claude, agent, mode: _, ...rest } = validate(claudomator, withoutBlanks(entry), { locate });
  const input: Record<string, unknown> = {};
  const additions: string[] = [];
  const paths = new Map<PropertyKey, Path>();
  const put = (argument: string, value: unknown, ...path: Path) => {
    if (value === undefined || value === null) return;
    const typed = asTyped(argument, value);
    const earlier = paths.get(argument);
    if (earlier && JSON.stringify(input[argument]) !== JSON.stringify(typed)) {
      const both = `${earlier.join('.')} and ${path.join('.')} both set ${argument}`;
      throw new LegateError('invalid', `${locate(path)}: ${both}. Keep one of them.`);
    }
    input[argument] = typed;
    paths.set(argument, path);
  };
  put('timeout_seconds', timeout || undefined, 'timeout');
  put('max_retries', typeof retry === 'object' ? retry.max_attempts && retry.max_attempts - 1 : retry, 'retry');
  if (typeof agent === 'string') put('agent', agent, 'agent');
  for (const [name, block] of Object.entries({ claude, agent })) {
    if (typeof block !== 'object') continue;
    const { context_files, system_prompt_append, ...keys } = block;
    for (const [key, value] of Object.entries(keys)) put(RENAMED[key] ?? key, value || undefined, name, key);
    if (context_files?.length) additions.push(`Read these files first: ${context_files.join(', ')}`);
    if (system_prompt_append) additions.push(system_prompt_append);
  }
  for (const [key, value] of Object.entries(rest)) put(key, value, key);
  if (claude && !paths.has('agent')) put('agent', 'claude', 'claude');
  return { input, additions, pathOf: (argument) => paths.get(argument) ?? [argument] };
}

/** What people mean by YAML that is not quite the type: one item for a list, `yes` for true, a number as a name. */
function asTyped(argument: string, value: unknown): unknown {
  const text = (item: unknown) => (typeof item === 'number' || typeof item === 'boolean' ? String(item) : item);
  const word = typeof value === 'string' ? value.trim().toLowerCase() : '';
  if (LISTS.includes(argument)) return [value].flat().map(text);
  if (SWITCHES.includes(argument) && /^(true|yes|on|false|no|off)$/.test(word)) return /^(true|yes|on)$/.test(word);
  if (argument === 'permission_mode') return MODES.get(word) ?? value;
  return argument === 'name' || argument === 'verify' ? text(value) : value;
}

function withoutBlanks(entry: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(entry).filter(([, value]) => value !== null));
}

/** A bare number is seconds. */
function secondsIn(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  if (text === '' || text.replace(DURATION_PART, '') !== '') return Number.NaN;
  const parts = [...text.matchAll(DURATION_PART)].map(([, count, unit]) => ms(`${count}${unit}` as ms.StringValue));
  return parts.reduce((sum, part) => sum + part, 0) / 1000;
}
