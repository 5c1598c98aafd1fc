import { z } from 'zod';

// Operations name things in snake_case, and the API in camelCase.

type Camel<Name> = Name extends `${infer Head}_${infer Rest}` ? `${Head}${Capitalize<Camel<Rest>>}` : Name;

export type CamelKeys<Fields> = { [Name in keyof Fields as Camel<Name>]: Fields[Name] };

/** The same fields under camelCase names. Values are left as they are: their keys may be data. */
export function camelKeys<Fields extends object>(fields: Fields): CamelKeys<Fields> {
  const camel = (name: string) => name.replace(/(?<=[a-z\d])_([a-z\d])/g, (_, letter: string) => letter.toUpperCase());
  return renamed(fields, camel) as CamelKeys<Fields>;
}

export function snakeKeys(fields: object): Record<string, unknown> {
  return renamed(fields, (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
}

export function camelSchema<Shape extends z.ZodRawShape>({ shape }: { shape: Shape }) {
  return z.strictObject(camelKeys(shape));
}

function renamed(fields: object, rename: (name: string) => string): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [rename(name), value]));
}
