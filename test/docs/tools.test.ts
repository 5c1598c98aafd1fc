import { expect, test } from 'vitest';
import { z } from 'zod';
import { OPERATIONS, TOOL_NAMES } from '../../src/operations/contract/index.ts';
import { approvalView, sessionView, taskView, usageView } from '../../src/operations/contract/views.ts';

const INTRODUCTION = `# Tools

Generated from the definitions by \`npm run docs\`.

An unknown argument is refused with the nearest known name. A result comes as \`structuredContent\` and as the same JSON in text. A failed call is \`isError\`, with text that names the cause and the fix. Ids can be shortened to any unique start.

A value that can mean only one thing may come as text: \`"3"\`, \`"true"\`, a list or an object as JSON, or one item for a list. \`""\` and \`null\` leave an optional argument out. \`"a, b"\` is refused as a list.

A waiting call returns as soon as you are needed or the work ends. It reads stored state, so nothing is missed between calls, and cancelling it stops nothing. A reply stays under 16 KB; \`cut\` says what it leaves out, and \`cursor\` pages through the rest.`;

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

function tableOf(heading: string, schema, io, leftOut = []) {
  const { properties, required = [] } = z.toJSONSchema(schema, { io });
  const rows = Object.entries(properties)
    .filter(([name]) => !leftOut.includes(name))
    .map(
      ([name, field]) =>
        `| \`${name}${required.includes(name) ? '' : '?'}\` | ${typeOf(field)} | ${(field.description ?? '').replace(/[|*]/g, '\\$&')} |`,
    );
  return [`| ${heading} | Type | Notes |`, '|---|---|---|', ...rows].join('\n');
}

test('docs/tools.md is what the definitions give (npm run docs writes it)', async () => {
  const sharedWithTask = Object.keys(OPERATIONS.task.input.shape).filter((name) => name !== 'prompt');
  const tools = TOOL_NAMES.map((name) => {
    const { description, input } = OPERATIONS[name];
    return `## ${name}\n\n${description.replace(/\*/g, '\\*')}\n\n${tableOf('Argument', input, 'input', name === 'task_flow' ? sharedWithTask : [])}`;
  });
  const results = Object.entries(RESULTS).map(
    ([name, schema]) => `### ${name}\n\n${tableOf('Field', schema, 'output')}`,
  );
  const lists = 'Lists are `{sessions: […]}` and `{tasks: […]}`.';
  await expect(`${[INTRODUCTION, ...tools, '## Results', lists, ...results].join('\n\n')}\n`).toMatchFileSnapshot(
    '../../docs/tools.md',
  );
});
