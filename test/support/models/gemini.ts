import type { ModelRequest, RigOptions } from '../rigs/script.ts';
import { plainReply, type ToolCall } from './plain-reply.ts';
import { sendEvents, sendJson, startModelServer } from './server.ts';

/** A scripted Gemini API. Each reply claims 100 tokens in and 10 out. It also knows the step `{ error }`. */
export function startGeminiModel(options: RigOptions, callFor: (step) => ToolCall | undefined) {
  const asksForJson = ({ generationConfig }) => generationConfig?.responseMimeType === 'application/json';
  return startModelServer(options, {
    path: /:(streamG|g)enerateContent$/,
    describe,
    isOneShot: (body, { tools }) => tools.length === 0 && !asksForJson(body),
    // The CLI's own checks of who speaks next, and of whether the model goes round in circles.
    aside: (body) => (asksForJson(body) ? { answer: { reasoning: 'scripted', next_speaker: 'user' } } : undefined),
    reply(response, step, _, url) {
      if ('error' in step) return sendJson(response, step, step.error.code);
      const { text, calls } = plainReply(step, callFor);
      const parts = calls.length > 0 ? calls.map((functionCall) => ({ functionCall })) : [{ text }];
      const reply = {
        candidates: [{ index: 0, content: { role: 'model', parts }, finishReason: 'STOP' }],
        usageMetadata: { promptTokenCount: 100, candidatesTokenCount: 10, totalTokenCount: 110 },
      };
      if (url.includes(':stream')) sendEvents(response, [reply]);
      else sendJson(response, reply);
    },
  });
}

function describe({ systemInstruction, contents, tools = [] }, url: string): ModelRequest {
  const partsOf = (messages) => messages.flatMap((message) => message?.parts ?? []);
  const fresh = partsOf(contents.slice(contents.findLastIndex(({ role }) => role === 'model') + 1));
  return {
    model: /models\/([^:]+)/.exec(url)[1],
    whole: partsOf([systemInstruction, ...contents])
      .map(textOf)
      .join('\n'),
    fresh: fresh.map(textOf).join('\n'),
    toolResults: fresh.filter((part) => part.functionResponse).map(textOf),
    tools: tools.flatMap(({ functionDeclarations = [] }) => functionDeclarations.map(({ name }) => name)),
  };
}

function textOf({ text, functionCall, functionResponse }): string {
  return text ?? Object.values(functionCall?.args ?? functionResponse?.response ?? {}).join('\n');
}
