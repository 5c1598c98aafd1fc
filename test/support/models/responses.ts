import type { ModelRequest, RigOptions, Step } from '../rigs/script.ts';
import { sendEvents, startModelServer } from './server.ts';

const USAGE = { input_tokens: 100, input_tokens_details: { cached_tokens: 40 }, output_tokens: 20, total_tokens: 120 };

export const message = (text: string) => ({
  type: 'message',
  role: 'assistant',
  content: [{ type: 'output_text', text }],
});

/**
 * A scripted OpenAI Responses API. `toolCalls` turns a step into the agent's own calls.
 * `{ items }` is a reply's output as it stands, and `{ serve(response) }` writes the whole reply itself.
 * Each reply claims 100 tokens in, 40 of them cached, and 20 out.
 */
export function startResponsesModel(options: RigOptions, toolCalls: (step: Step) => object[]) {
  const itemsOf = (step: Step): object[] => {
    if ('items' in step) return step.items;
    if ('say' in step) return [message(step.say)];
    return 'answer' in step ? [message(JSON.stringify(step.answer))] : toolCalls(step);
  };
  return startModelServer(options, {
    path: /\/responses$/,
    describe,
    isOneShot: (body) => body.text?.format?.type === 'json_schema',
    reply(response, step) {
      if ('serve' in step) return step.serve(response);
      const id = crypto.randomUUID();
      const outputs = itemsOf(step).map((item, index) => ({
        type: 'response.output_item.done',
        output_index: index,
        item: { ...('role' in item ? { id: `msg_${id}_${index}` } : { call_id: `call_${id}_${index}` }), ...item },
      }));
      sendEvents(response, [
        { type: 'response.created', response: { id } },
        ...outputs,
        { type: 'response.completed', response: { id, usage: USAGE } },
      ]);
    },
  });
}

function describe(body): ModelRequest & { body: object } {
  const isFromModel = (item) => item.role === 'assistant' || item.type?.endsWith('_call');
  const fresh = body.input.slice(body.input.findLastIndex(isFromModel) + 1);
  const tools = [body, ...body.input].flatMap((holder) => holder.tools ?? []).flatMap((tool) => tool.tools ?? tool);
  return {
    body,
    model: body.model,
    whole: [body.instructions ?? '', ...body.input.map(textOf)].join('\n'),
    fresh: fresh.map(textOf).join('\n'),
    toolResults: fresh.filter((item) => item.type?.endsWith('_output')).map(textOf),
    // In code mode the real tools are headings in the description of `exec`.
    tools: tools.flatMap((tool) => [tool.name ?? tool.type, ...(tool.description?.match(/(?<=^### `)\w+/gm) ?? [])]),
  };
}

function textOf(item): string {
  const content = item.content ?? item.output ?? item.arguments ?? item.input ?? '';
  return Array.isArray(content)
    ? content.map((part) => part.text ?? part.image_url ?? part.encrypted_content ?? '').join('\n')
    : String(content);
}
