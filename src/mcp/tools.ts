import type { Tool } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { OPERATIONS, TOOL_NAMES, type ToolName } from '../operations/contract/index.ts';
import type { Operation } from '../operations/contract/operation.ts';

/** Bounds are checked, with a clear error, on every call. In each host's context they would only cost tokens. */
const UNSHOWN = [
  '$schema',
  'minLength',
  'maxLength',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'minItems',
  'maxItems',
  'pattern',
  'propertyNames',
];

/** Tools that change things but neither start a program nor let one run. */
const CLOSED_WORLD: ToolName[] = ['cli_stop', 'pool'];

export function listTools(): Tool[] {
  return TOOL_NAMES.map((name) => {
    const { description, input, advertised, effect }: Operation = OPERATIONS[name];
    const schema = z.toJSONSchema(advertised ?? input, { io: 'input', override: ({ jsonSchema }) => trim(jsonSchema) });
    const { properties = {}, required } = schema;
    return {
      name,
      description,
      inputSchema: {
        type: 'object',
        properties: Object.fromEntries(Object.entries(properties).map(([key, value]) => [key, Object(value)])),
        required,
      },
      // MCP's defaults are the cautious ones: a tool may destroy, and may reach the outside world.
      annotations:
        effect === 'reads'
          ? { readOnlyHint: true, openWorldHint: false }
          : { destructiveHint: true, openWorldHint: !CLOSED_WORLD.includes(name) },
    };
  });
}

function trim(schema: Record<string, unknown>): void {
  for (const keyword of UNSHOWN) delete schema[keyword];
  // An empty schema allows anything, as no schema does, and some hosts refuse one.
  if (JSON.stringify(schema.additionalProperties) === '{}') schema.additionalProperties = true;
}
