import { z } from 'zod';

type Schema = z.core.$ZodType;

interface Options {
  /** For YAML, where text needs no quotes, so that `name: 2026` is text. Elsewhere `verify: true` is a mistake. */
  isUnquoted?: boolean;
}

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/**
 * Some hosts send every value as a string, or fill each optional argument with "" or null. This gives a value the
 * type that the schema wants, where it can mean only one thing. The rest is left for `validate` to refuse.
 */
export function coerce(schema: Schema, value: unknown, options: Options = {}): unknown {
  const type = unwrapped(schema);
  if (type instanceof z.ZodObject) return toFields(type, fromJson(value), options);
  if (type instanceof z.ZodRecord) return fromJson(value);
  if (type instanceof z.ZodArray) return toList(type.element, value, options);
  if (type instanceof z.ZodUnion) {
    const readings = type.options.map((option) => coerce(option, value, options));
    return readings.find((reading) => type.safeParse(reading).success) ?? value;
  }
  if (type instanceof z.ZodString) return options.isUnquoted && isScalar(value) ? String(value) : value;
  if (typeof value !== 'string') return value;
  const word = value.trim();
  if (type instanceof z.ZodNumber && NUMBER.test(word)) return Number(word);
  if (type instanceof z.ZodBoolean && /^(true|yes|on|false|no|off)$/i.test(word)) return /^(true|yes|on)$/i.test(word);
  return value;
}

/** The type behind `optional`, `default` and `lazy`. */
export function unwrapped(schema: Schema): Schema {
  const isWrapper = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodLazy;
  return isWrapper ? unwrapped(schema.unwrap()) : schema;
}

export function isFields(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function toFields({ shape }: z.ZodObject<z.ZodRawShape>, value: unknown, options: Options): unknown {
  if (!isFields(value)) return value;
  const fields = Object.entries(value).flatMap(([name, given]) => {
    const field = Object.hasOwn(shape, name) ? shape[name] : undefined;
    const isLeftOut = given === null || (given === '' && field && z.safeParse(field, undefined).success);
    return isLeftOut ? [] : [[name, field ? coerce(field, given, options) : given]];
  });
  return Object.fromEntries(fields);
}

function toList(element: Schema, value: unknown, options: Options): unknown {
  const parsed = fromJson(value);
  if (Array.isArray(parsed)) return parsed.map((item) => coerce(element, item, options));
  if (!(unwrapped(element) instanceof z.ZodString)) return value;
  const item = coerce(element, value, options);
  return typeof item === 'string' && isOneItem(item) ? [item] : value;
}

/** Taken as one glob, "test/**, docs/**" or a list with a slip in it would protect nothing, and nobody would know. */
function isOneItem(text: string): boolean {
  const looksLikeJson = /^\s*(\[\s*["'{]|\[.*\]\s*$|\{\s*["'])/s.test(text);
  return !looksLikeJson && !/[,\n]/.test(text.replace(/^[\w-]+\(.*\)$|\{[^}]*\}/g, withoutCommas));
}

/** Commas belong to `Bash(cut -d, *)` and `*.{js,ts}`, but not between two rules. */
function withoutCommas(part: string): string {
  return /\)\s*,/.test(part) ? part : '';
}

function fromJson(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

function isScalar(value: unknown): boolean {
  return typeof value === 'number' || typeof value === 'boolean';
}
