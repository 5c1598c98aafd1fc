import { type Failure, FailureError } from '../../core/failure.ts';
import { addSpend, type Spend } from '../../core/usage.ts';
import type { AgentListener, Invocation, OneShot, OneShotReply } from '../agent.ts';
import { parseJson } from '../json-lines.ts';
import { open } from './open.ts';
import { oneShotPurpose } from './purpose.ts';

const NO_TOOLS: AgentListener = {
  request: async () => ({ allow: false, reason: 'No tools are available.' }),
  question: async () => '',
  event: () => {},
};

/** Claude Code knows best which of its logins it takes, so it is started and asked nothing. */
export async function payerOf(invocation: Invocation): Promise<string | undefined> {
  const question = { instructions: 'None.', prompt: '', schema: { type: 'object' } };
  const { conversation, payer } = await open(invocation, '', () => oneShotPurpose(question, invocation.env), NO_TOOLS);
  await conversation.close();
  return payer();
}

export async function askOnce(invocation: Invocation, question: OneShot): Promise<OneShotReply> {
  const { name, signal } = invocation;
  let spend: Spend | undefined;
  let settle: (ending: string | Failure) => void = () => {};
  const ended = new Promise<string | Failure>((resolve) => {
    settle = resolve;
  });
  const listener: AgentListener = {
    ...NO_TOOLS,
    event(event) {
      if (event.type === 'spend') spend = spend ? addSpend(spend, event.spend) : event.spend;
      else if (event.type === 'turn_ended') settle(event.result);
      else if (event.type === 'failed') settle(event.failure);
    },
  };

  const { conversation } = await open(invocation, '', () => oneShotPurpose(question, invocation.env), listener);
  const abort = () => settle({ kind: 'interrupted', message: `${name} was stopped before it answered.` });
  signal.addEventListener('abort', abort);
  if (signal.aborted) abort();
  else conversation.send(question.prompt);
  const ending = await ended;
  signal.removeEventListener('abort', abort);
  await conversation.close();
  if (typeof ending !== 'string') throw new FailureError(ending);
  return { answer: conversation.structuredOutput ?? parseJson(ending), spend };
}
