import { FailureError } from '../../core/failure.ts';
import type { Spend } from '../../core/usage.ts';
import type { AgentEvent, Invocation, OneShot, OneShotReply } from '../agent.ts';
import { parseJson } from '../json-lines.ts';
import { Conversation } from './conversation.ts';
import { openThread, unlessAborted } from './open-thread.ts';
import type { Purpose } from './thread-settings.ts';

/** One turn of a thread that is never saved, has no shell, and has every edit refused. */
export async function askOnce(
  invocation: Invocation & Pick<Purpose, 'searchMode'>,
  oneShot: OneShot,
  onEvent?: (event: AgentEvent) => void,
): Promise<OneShotReply> {
  const purpose = { ...invocation, oneShot };
  const thread = await openThread(purpose);
  let spend: Spend | undefined;
  const run = () =>
    new Promise<OneShotReply>((resolve, reject) => {
      new Conversation(purpose, thread, {
        request: async () => ({ allow: false, reason: 'Answer from the text alone.' }),
        question: async () => 'Nobody can be asked. Answer from the text alone.',
        event(event) {
          onEvent?.(event);
          if (event.type === 'spend') spend = sum(spend, event.spend);
          if (event.type === 'turn_ended') resolve({ answer: parseJson(event.result), spend });
          if (event.type === 'failed') reject(new FailureError(event.failure));
        },
      }).send(oneShot.prompt);
    });
  try {
    return await unlessAborted(invocation.signal, thread.server, run);
  } finally {
    await thread.server.close();
  }
}

function sum(before: Spend | undefined, added: Spend): Spend {
  return {
    ...added,
    inputTokens: added.inputTokens + (before?.inputTokens ?? 0),
    cachedInputTokens: (added.cachedInputTokens ?? 0) + (before?.cachedInputTokens ?? 0),
    outputTokens: added.outputTokens + (before?.outputTokens ?? 0),
  };
}
