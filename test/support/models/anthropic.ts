import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { ModelRequest, RigOptions, Step } from '../rigs/script.ts';
import { sendEvents, sendJson, startModelServer } from './server.ts';

/** What the common steps cannot say: a tool by name, thinking, a text that hits the token limit, an error in full. */
type ClaudeStep =
  | Step
  | { tool: string; input: object }
  | { think: string }
  | { cutOff: string }
  | { refuse: number; message: string; headers?: Record<string, string> };

/** What each scripted reply claims to have used. */
const ANTHROPIC_USAGE = { inputTokens: 100, outputTokens: 10 };

/** Starts the id of a call that a rig adds to a step. Its result is left out of `toolResults`. */
export const ADDED_CALL = 'toolu_added';

const ERROR_TYPES = {
  400: 'invalid_request_error',
  401: 'authentication_error',
  404: 'not_found_error',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};

/** A scripted Anthropic Messages API. `blocksFor` turns one step into content blocks. */
export async function startAnthropicModel(options: RigOptions, blocksFor: (step) => object[]) {
  const flatten = (step: Step) => ('together' in step ? step.together.flatMap(flatten) : blocksFor(step));
  /** The key or token of each request that was answered. */
  const logins: string[] = [];
  const server = await startModelServer(options, {
    path: /^\/v1\/messages$/,
    describe,
    isOneShot: (_, { tools }) => tools.includes('StructuredOutput'),
    aside: (_, { tools }) => (tools.length === 0 ? { say: 'done' } : undefined),
    errorBody,
    reply(response, step, { model, stream }) {
      if ('refuse' in step) return sendJson(response, errorBody(step.refuse, step.message), step.refuse, step.headers);
      const { 'x-api-key': key, authorization } = response.req.headers;
      logins.push([key, authorization].filter(Boolean).join(', '));
      const content = flatten(step);
      const end = 'cutOff' in step ? 'max_tokens' : 'end_turn';
      const message = {
        id: `msg_${randomUUID()}`,
        type: 'message',
        role: 'assistant',
        model,
        content,
        stop_reason: content.some(({ type }) => type === 'tool_use') ? 'tool_use' : end,
        usage: { input_tokens: ANTHROPIC_USAGE.inputTokens, output_tokens: ANTHROPIC_USAGE.outputTokens },
      };
      if (stream) sendEvents(response, eventsOf(message));
      else sendJson(response, message);
    },
  });
  return { ...server, logins };
}

function errorBody(status: number, message: string) {
  return { type: 'error', error: { type: ERROR_TYPES[status] ?? 'api_error', message } };
}

/** A step in the words of Claude Code's tools. */
export function blockOf(step: ClaudeStep, cwd: string) {
  if ('say' in step) return { type: 'text', text: step.say };
  if ('cutOff' in step) return { type: 'text', text: step.cutOff };
  if ('think' in step) return { type: 'thinking', thinking: step.think, signature: '' };
  if ('tool' in step) return toolUse(step.tool, step.input);
  if ('run' in step) return toolUse('Bash', { command: step.run });
  if ('read' in step) return toolUse('Read', { file_path: resolve(cwd, step.read) });
  if ('write' in step) return toolUse('Write', { file_path: resolve(cwd, step.write), content: step.content });
  if ('edit' in step) {
    return toolUse('Edit', { file_path: resolve(cwd, step.edit), old_string: step.from, new_string: step.to });
  }
  if ('mcp' in step) return toolUse(`mcp__${step.server}__${step.mcp}`, step.args);
  if ('answer' in step) return toolUse('StructuredOutput', step.answer);
  if ('question' in step) {
    const options = step.options.map((label) => ({ label, description: '' }));
    const question = { question: step.question, header: 'Question', options, multiSelect: false };
    return toolUse('AskUserQuestion', { questions: [question] });
  }
  throw new Error(`Claude Code has no tool for ${JSON.stringify(step)}`);
}

export function toolUse(name: string, input: object, idStart = 'toolu') {
  return { type: 'tool_use', id: `${idStart}_${randomUUID().replaceAll('-', '')}`, name, input };
}

function describe({ model, system = '', messages, tools = [], output_config }): ModelRequest & { effort?: string } {
  const fresh = messages
    .slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1)
    .flatMap(({ content }) => content)
    .filter((block) => !block.tool_use_id?.startsWith(ADDED_CALL));
  return {
    model,
    effort: output_config?.effort,
    whole: textOf([system, messages]),
    fresh: textOf(fresh),
    toolResults: fresh.filter(({ type }) => type === 'tool_result').map(textOf),
    tools: tools.map(({ name }) => name).filter((name) => name !== 'DeferredToolPlaceholder'),
  };
}

function textOf(part): string {
  if (typeof part === 'string') return part;
  if (Array.isArray(part)) return part.map(textOf).join('\n');
  if (part.type === 'image') return `[${part.source.media_type}]`;
  return textOf(part.text ?? part.content ?? JSON.stringify(part.input) ?? '');
}

function eventsOf({ content, stop_reason, usage, ...message }) {
  const blockEvents = (block, index: number) => {
    const { type } = block;
    const [content_block, delta] =
      type === 'text' || type === 'thinking'
        ? [
            { ...block, [type]: '' },
            { type: `${type}_delta`, [type]: block[type] },
          ]
        : [
            { ...block, input: {} },
            { type: 'input_json_delta', partial_json: JSON.stringify(block.input) },
          ];
    return [
      { type: 'content_block_start', index, content_block },
      { type: 'content_block_delta', index, delta },
      { type: 'content_block_stop', index },
    ];
  };
  const start = { ...message, content: [], stop_reason: null, usage: { ...usage, output_tokens: 1 } };
  return [
    { type: 'message_start', message: start },
    ...content.flatMap(blockEvents),
    { type: 'message_delta', delta: { stop_reason }, usage: { output_tokens: usage.output_tokens } },
    { type: 'message_stop' },
  ];
}
