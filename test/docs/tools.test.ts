import { expect, test } from 'vitest';
import { z } from 'zod';
import { OPERATIONS, TOOL_NAMES } from '../../src/operations/contract/index.ts';
import { approvalView, sessionView, taskView, usageView } from '../../src/operations/contract/views.ts';
import { ARGUMENT_NOTES } from './argument-notes.ts';

const INTRODUCTION = `# Tools

Generated from the definitions by \`npm run docs\`.

An unknown argument is refused with the nearest known name. A result comes as \`structuredContent\` and as the same JSON in text. A failed call is \`isError\`, with text that names the cause and the fix. Ids can be shortened to any unique start.

A value that can mean only one thing may come as text: \`"3"\`, \`"true"\`, a list or an object as JSON, or one item for a list. \`""\` and \`null\` leave an optional argument out. \`"a, b"\` is refused as a list.

A waiting call returns as soon as you are needed or the work ends. It reads stored state, so nothing is missed between calls, and cancelling it stops nothing. A host that has MCP tasks [is notified instead](install.md#mcp-tasks). A reply stays under 16 KB; \`cut\` says what it leaves out, and \`cursor\` pages through the rest.`;

const RESULTS = { Session: sessionView, Task: taskView, Approval: approvalView, Usage: usageView };

function typeOf(schema): string {
  if (schema.enum) return schema.enum.map((value) => `\`${value}\``).join(', ');
  if (schema.anyOf) return [...new Set(schema.anyOf.map(typeOf))].join(' or ');
  if (schema.type === 'array') return `list of ${typeOf(schema.items)}`;
  const isBounded = schema.minimum >= 0 && schema.maximum < Number.MAX_SAFE_INTEGER;
  const fields = schema.properties && Object.keys(schema.properties);
  const named =
    fields && Object.keys(RESULTS).find((name) => String(Object.keys(RESULTS[name].shape)) === String(fields));
  if (named) return `[${named.toLowerCase()}](#${named.toLowerCase()})`;
  if (fields?.length < 6) return `\`{${fields.join(', ')}}\``;
  return `${schema.type ?? 'object'}${isBounded ? `, ${schema.minimum} to ${schema.maximum}` : ''}`;
}

function tableOf(heading: string, { properties, required = [] }, noteOn: (name: string) => string) {
  const rows = Object.entries(properties).map(
    ([name, field]) => `| \`${name}${required.includes(name) ? '' : '?'}\` | ${typeOf(field)} | ${noteOn(name)} |`,
  );
  return [`| ${heading} | Type | Notes |`, '|---|---|---|', ...rows].join('\n');
}

/** `task_flow` also takes all of `task`'s, which are not listed again. */
function argumentsOf(tool: string) {
  const { properties, required } = z.toJSONSchema(OPERATIONS[tool].input, { io: 'input' });
  const isListed = ([name]) => tool !== 'task_flow' || name === 'prompt' || !(name in OPERATIONS.task.input.shape);
  return { properties: Object.fromEntries(Object.entries(properties).filter(isListed)), required };
}

const noteKeyOf = (tool: string, name: string) => (`${tool}.${name}` in ARGUMENT_NOTES ? `${tool}.${name}` : name);
const escaped = (text = '') => text.replace(/[|*]/g, '\\$&');

test('every argument has a note in argument-notes.ts, and every note has an argument', () => {
  const keys = TOOL_NAMES.flatMap((tool) =>
    Object.keys(argumentsOf(tool).properties).map((name) => noteKeyOf(tool, name)),
  );
  expect(new Set(keys)).toEqual(new Set(Object.keys(ARGUMENT_NOTES)));
});

test('docs/tools.md is what the definitions give (npm run docs writes it)', async () => {
  const tools = TOOL_NAMES.map((tool) => {
    const table = tableOf('Argument', argumentsOf(tool), (name) => ARGUMENT_NOTES[noteKeyOf(tool, name)]);
    return `## ${tool}\n\n${escaped(OPERATIONS[tool].description)}\n\n${table}`;
  });
  const results = Object.entries(RESULTS).map(([name, schema]) => {
    const fields = z.toJSONSchema(schema, { io: 'output' });
    return `### ${name}\n\n${tableOf('Field', fields, (field) => escaped(fields.properties[field].description))}`;
  });
  const lists = 'Lists are `{sessions: […]}` and `{tasks: […]}`.';
  await expect(`${[INTRODUCTION, ...tools, '## Results', lists, ...results].join('\n\n')}\n`).toMatchFileSnapshot(
    '../../docs/tools.md',
  );
});
