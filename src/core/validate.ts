import { distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { type ErrorCode, LegateError } from './errors.ts';
import { oneLine } from './text.ts';

export type Path = readonly PropertyKey[];

export interface Source {
  code?: ErrorCode;
  /** Where a path stands in the input, such as "config.toml, line 3". */
  locate?(path: Path): string;
}

const PROBLEMS_SHOWN = 3;
const LIST_FIX = ' Write a list as ["a", "b"].';

/** Parses outside input. Choices match in any letter case; every other mistake is refused with its fix. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  source: Source = {},
): z.output<Schema> {
  const parsed = schema.safeParse(input, { error: explain });
  if (parsed.success) return parsed.data;
  const issues = parsed.error.issues.flatMap(closestBranch);
  const respelled = issues.reduce(respell, input);
  if (respelled !== input) return validate(schema, respelled, source);
  // A mistyped name also shows as a missing one; the suggestion is the more useful of the two.
  issues.sort((a, b) => Number(b.code === 'unrecognized_keys') - Number(a.code === 'unrecognized_keys'));
  const problems = issues.slice(0, PROBLEMS_SHOWN).map((issue) => {
    const place = source.locate?.(
      issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path,
    );
    return [place && `${place}:`, nameOf(issue.path), issue.message].filter(Boolean).join(' ');
  });
  throw new LegateError(source.code ?? 'invalid', problems.join('\n'));
}

export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.slice(0, 100).toLowerCase();
  const score = (name: string) => distance(typed, name) / (name.includes(typed) || typed.includes(name) ? 4 : 1);
  return [...known].sort((a, b) => score(a) - score(b))[0];
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  const got = () => oneLine(JSON.stringify(issue.input) ?? 'nothing', 60);
  switch (issue.code) {
    case 'unrecognized_keys': {
      const shape = issue.inst && 'shape' in issue.inst ? issue.inst.shape : undefined;
      const [key = ''] = issue.keys;
      const suggestion = nearest(key, Object.keys(shape ?? {}));
      const fix = suggestion ? `Did you mean "${suggestion}"?` : 'Leave it out.';
      return `${issue.path?.length ? 'has an unknown' : 'Unknown'} name "${oneLine(key, 60)}". ${fix}`;
    }
    case 'invalid_value':
      if (issue.input === undefined) return `is required: one of ${issue.values.join(', ')}.`;
      return `must be one of ${issue.values.join(', ')}; got ${got()}.`;
    case 'invalid_type':
      if (issue.input === undefined) return 'is required.';
      return `must be of type ${issue.expected}; got ${got()}.${issue.expected === 'array' ? LIST_FIX : ''}`;
    case 'too_small':
      return `must ${bound(issue.origin, issue.inclusive === false ? 'more than' : 'at least', issue.minimum)}.`;
    case 'too_big':
      return `must ${bound(issue.origin, 'at most', issue.maximum)}.`;
    default:
      return undefined;
  }
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  if (origin === 'string') return `have ${relation} ${limit} character(s)`;
  return origin === 'array' ? `have ${relation} ${limit} item(s)` : `be ${relation} ${limit}`;
}

/** For a union, the complaints of the branch that the input was meant for. */
function closestBranch(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const isWrongType = (inner: z.core.$ZodIssue) => inner.code === 'invalid_type' && inner.path.length === 0;
  const branch = issue.errors.find((issues) => !issues.some(isWrongType)) ?? issue.errors[0];
  return branch?.flatMap((inner) => closestBranch({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}

function respell(input: unknown, issue: z.core.$ZodIssue): unknown {
  if (issue.code !== 'invalid_value') return input;
  const fold = (value: unknown) => String(value).trim().toLowerCase().replace(/[-_ ]/g, '');
  return replaceAt(input, issue.path, (value) =>
    typeof value === 'string' ? (issue.values.find((choice) => fold(choice) === fold(value)) ?? value) : value,
  );
}

function replaceAt(value: unknown, [key, ...rest]: Path, replace: (value: unknown) => unknown): unknown {
  if (key === undefined) return replace(value);
  if (typeof value !== 'object' || value === null) return value;
  const before: unknown = Reflect.get(value, key);
  const after = replaceAt(before, rest, replace);
  return after === before ? value : Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: after });
}

function nameOf(path: Path): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`))
    .join('')
    .replace(/^\./, '');
}
