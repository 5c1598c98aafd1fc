import ms from 'ms';
import { z } from 'zod';
import { coerce, isFields } from '../../core/coerce.ts';
import { LegateError } from '../../core/errors.ts';
import { type Path, validate } from '../../core/validate.ts';
import { flowArguments } from '../arguments.ts';

/** A task as `task` takes it, and where in the entry each argument was written. */
interface Translated {
  input: Record<string, unknown>;
  /** Paragraphs to follow the prompt, wherever that is written. */
  additions: string[];
  pathOf(argument: PropertyKey): Path;
}

export const mapping = z.record(z.string(), z.unknown(), {
  error: 'A task is a set of keys, such as "prompt: Fix the test".',
});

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
  agent: z.union([agentBlock, z.string()]).optional(),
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

export function toArguments(entry: Record<string, unknown>, locate: (path: Path) => string): Translated {
  const keys = coerce(claudomator, entry, { isUnquoted: true });
  const { timeout, retry, claude, agent, mode: _, ...rest } = validate(claudomator, keys, { locate });
  const input: Record<string, unknown> = {};
  const additions: string[] = [];
  const paths = new Map<PropertyKey, Path>();
  const put = (argument: string, value: unknown, ...path: Path) => {
    const typed = argument === 'steps' ? value : asArgument(argument, value);
    if (typed === undefined) return;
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

export function withAdditions(input: Record<string, unknown>, additions: string[]): Record<string, unknown> {
  const { prompt } = input;
  return typeof prompt === 'string' && prompt.trim()
    ? { ...input, prompt: [prompt, ...additions].join('\n\n') }
    : { ...input };
}

/** Typed here already, so that a key which is written twice can be compared, and a blank one hides no default. */
function asArgument(argument: string, value: unknown): unknown {
  const mode = argument === 'permission_mode' && MODES.get(String(value).trim().toLowerCase());
  const typed = coerce(flowArguments, { [argument]: mode || value }, { isUnquoted: true });
  return isFields(typed) ? typed[argument] : value;
}

/** A bare number is seconds. */
function secondsIn(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  if (text === '' || text.replace(DURATION_PART, '') !== '') return Number.NaN;
  const parts = [...text.matchAll(DURATION_PART)].map(([, count, unit]) => ms(`${count}${unit}` as ms.StringValue));
  return parts.reduce((sum, part) => sum + part, 0) / 1000;
}
