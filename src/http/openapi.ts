import { z } from 'zod';
import { BUILD } from '../system/installation.ts';
import { refusal } from './replies.ts';
import type { Route } from './route.ts';
import { streamQuery } from './streams.ts';

const REFUSED = { description: 'A refusal', content: asJson({ $ref: '#/components/schemas/Refusal' }) };

export function openApiDocument(routes: Route[]) {
  const paths: Record<string, Record<string, object>> = {
    '/api/events': {
      get: stream('Server-sent events', { 200: { description: 'The stream', content: { 'text/event-stream': {} } } }),
    },
    '/ws': { get: stream('The same events over a WebSocket', { 101: { description: 'The stream' } }) },
  };
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Legate', version: BUILD.version },
    security: [{ token: [] }],
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: { Refusal: schemaOf(refusal, 'output'), ...namedSchemasOf(routes) },
    },
    paths,
  };
}

function operationOf({ method, path, summary, input, reply, startsWork }: Route) {
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const body = schemaOf(input, 'input');
  return {
    summary,
    parameters: [...inPath, ...(method === 'POST' ? [] : queryOf(input))],
    requestBody: method === 'POST' ? { required: Boolean(body.required), content: asJson(body) } : undefined,
    responses: {
      [startsWork ? 201 : 200]: { description: 'Done', content: asJson(schemaOf(reply, 'output')) },
      default: REFUSED,
    },
  };
}

function stream(summary: string, responses: object) {
  return { summary, parameters: queryOf(streamQuery), responses: { ...responses, default: REFUSED } };
}

function queryOf(input: z.ZodType) {
  return Object.entries(schemaOf(input, 'input').properties ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema,
  }));
}

function schemaOf(schema: z.ZodType, io: 'input' | 'output') {
  const { $schema: _, $defs: __, ...rest } = jsonSchemaOf(schema, io);
  return rest;
}

/** Schemas that hold themselves, such as a flow's step. */
function namedSchemasOf(routes: Route[]) {
  return Object.fromEntries(routes.flatMap(({ input }) => Object.entries(jsonSchemaOf(input, 'input').$defs ?? {})));
}

/** In OpenAPI, a reference starts from the root of the whole document. */
function jsonSchemaOf(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const text = JSON.stringify(z.toJSONSchema(schema, { io, unrepresentable: 'any' }));
  return JSON.parse(text.replaceAll('"#/$defs/', '"#/components/schemas/'));
}

function asJson(schema: object) {
  return { 'application/json': { schema } };
}
