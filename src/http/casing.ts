import { z } from 'zod';
import { type Camel, camelCase } from '../core/camel-case.ts';
import { isFields, unwrapped } from '../core/coerce.ts';

// Operations name things in snake_case, and the API in camelCase.

type CamelKeys<Fields> = { [Name in keyof Fields as Camel<Name>]: Fields[Name] };

/** The same fields under camelCase names. Values are left as they are: their keys may be data. */
export function camelKeys<Fields extends object>(fields: Fields): CamelKeys<Fields> {
  return renamed(fields, camelCase) as CamelKeys<Fields>;
}

export function snakeKeys(fields: object): Record<string, unknown> {
  return renamed(fields, (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
}

export function camelSchema<Shape extends z.ZodRawShape>({ shape }: { shape: Shape }) {
  return z.strictObject(camelKeys(shape));
}

/** For a reply that has objects within objects. */
export function deepCamelSchema(schema: z.ZodType): z.ZodType {
  const described = (made: z.ZodType) => (schema.description ? made.describe(schema.description) : made);
  if (schema instanceof z.ZodOptional) return described(deepCamelSchema(schema.unwrap() as z.ZodType).optional());
  if (schema instanceof z.ZodArray) return described(z.array(deepCamelSchema(schema.element as z.ZodType)));
  if (!(schema instanceof z.ZodObject)) return schema;
  const fields = Object.entries(schema.shape).map(([name, field]) => [camelCase(name), deepCamelSchema(field)]);
  return described(z.object(Object.fromEntries(fields)));
}

/** Renames only the fields that the schema names. The keys of a record are data. */
export function deepCamelValue(schema: z.core.$ZodType, value: unknown): unknown {
  const type = unwrapped(schema);
  if (type instanceof z.ZodArray && Array.isArray(value))
    return value.map((item) => deepCamelValue(type.element, item));
  if (!(type instanceof z.ZodObject && isFields(value))) return value;
  const fields = Object.entries(type.shape).map(([name, field]) => [
    camelCase(name),
    deepCamelValue(field, value[name]),
  ]);
  return Object.fromEntries(fields);
}

function renamed(fields: object, rename: (name: string) => string): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [rename(name), value]));
}
