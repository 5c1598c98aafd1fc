import { randomUUID } from 'node:crypto';
import type { ModelRequest, RigOptions } from '../rigs/script.ts';
import { plainReply, type ToolCall } from './plain-reply.ts';
import { sendEvents, sendJson, startModelServer } from './server.ts';

const USAGE = { prompt_tokens: 100, completion_tokens: 10, total_tokens: 110 };

/**
 * A scripted OpenAI chat-completions API. Each reply claims 100 tokens in and 10 out. It knows two more steps:
 * `{ error: { code, message } }`, and `{ say, isCut: true }` for a reply that ends at the token limit.
 */
export function startChatModel(options: RigOptions, callFor: (step) => ToolCall | undefined) {
  return startModelServer(options, {
    path: /\/chat\/completions$/,
    describe,
    isOneShot: (_, { tools }) => tools.length === 0,
    reply(response, step, { model, stream }) {
      if ('error' in step) return sendJson(response, step, step.error.code);
      const { text = null, calls } = plainReply(step, callFor);
      const tool_calls = calls.map(({ name, args }, index) => ({
        index,
        id: `call_${randomUUID()}`,
        type: 'function',
        function: { name, arguments: JSON.stringify(args) },
      }));
      const message = { role: 'assistant', content: text, ...(calls.length > 0 && { tool_calls }) };
      const finish_reason = calls.length > 0 ? 'tool_calls' : 'isCut' in step ? 'length' : 'stop';
      const body = (object: string, choice: object) => ({
        id: 'scripted',
        created: 1,
        model,
        object,
        choices: [{ index: 0, ...choice }],
      });
      if (!stream) return sendJson(response, { ...body('chat.completion', { message, finish_reason }), usage: USAGE });
      sendEvents(response, [
        body('chat.completion.chunk', { delta: message, finish_reason: null }),
        { ...body('chat.completion.chunk', { delta: {}, finish_reason }), usage: USAGE },
        '[DONE]',
      ]);
    },
  });
}

function describe({ model, messages, tools = [], reasoning_effort }): ModelRequest & { effort?: string } {
  const fresh = messages
    .slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1)
    .filter(({ role }) => role !== 'system');
  return {
    model,
    effort: reasoning_effort,
    whole: messages.map(textOf).join('\n'),
    fresh: fresh.map(textOf).join('\n'),
    toolResults: fresh.filter(({ role }) => role === 'tool').map(textOf),
    tools: tools.map((tool) => (tool.function ?? tool.custom).name),
  };
}

function textOf({ content, tool_calls = [] }): string {
  const parts = Array.isArray(content) ? content.map(({ text }) => text) : [content];
  return [...parts, ...tool_calls.map((call) => call.function.arguments)].filter(Boolean).join('\n');
}
