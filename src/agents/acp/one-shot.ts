import { FailureError } from '../../core/failure.ts';
import { addSpend, type Spend } from '../../core/usage.ts';
import type { AgentEvent, Invocation, OneShot, OneShotReply } from '../agent.ts';
import { parseJson } from '../json-lines.ts';
import { openSession } from './open-session.ts';
import type { Profile } from './profile.ts';

/** One turn of a fresh session. The protocol has no field for instructions or a schema, so both go in the prompt. */
export async function askOnce(profile: Profile, invocation: Invocation, question: OneShot): Promise<OneShotReply> {
  const { signal } = invocation;
  let spend: Spend | undefined;
  let onEvent = (_event: AgentEvent) => {};
  const conversation = await openSession(
    profile,
    { ...invocation, isOneShot: true },
    {
      request: async () => ({ allow: false, reason: 'Answer from the text alone.' }),
      question: async () => '',
      event: (event) => onEvent(event),
    },
  );
  try {
    const result = await new Promise<string>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      onEvent = (event) => {
        if (event.type === 'spend')
          spend = spend ? addSpend(spend, event.spend) : { model: conversation.model, ...event.spend };
        if (event.type === 'turn_ended') resolve(event.result);
        if (event.type === 'failed') reject(new FailureError(event.failure));
      };
      conversation.send(promptFor(question));
    });
    return { answer: jsonIn(result), spend };
  } finally {
    await conversation.close();
  }
}

function promptFor({ instructions, prompt, schema }: OneShot): string {
  const form = `Use no tools. Reply with one JSON object and nothing else. It must match this JSON Schema:\n${JSON.stringify(schema)}`;
  return [instructions, form, prompt].join('\n\n');
}

/** The whole reply, or its one fenced block. An object in the middle of prose may be a quote of the input. */
function jsonIn(reply: string): unknown {
  const [, block, , another] = reply.split(/^```(?:json)?[ \t]*$/m);
  return parseJson(reply) ?? (block !== undefined && another === undefined ? parseJson(block) : undefined);
}
