import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import type { Call } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { BoardView } from '../contract/pool.ts';
import { leadingThatFit } from '../views/pages.ts';
import { broadcast, readMessages, sendMessage } from './messages.ts';

type Input = InputOf<'pool'>;

const ROOM = LIMITS.replyBytes - 300;

/** The pool's context and message actions. */
export function useBoard(input: Input, call: Call): BoardView {
  return input.action.startsWith('context_') ? useContext(input, call) : useMessages(input, call);
}

function useContext(input: Input, { caller, services }: Call): BoardView {
  const { board, secrets } = services.store;
  const context = new Map(secrets.redactAll([...board.context()]));
  if (input.action === 'context_list') {
    const entries = leadingThatFit(context, ROOM);
    const cut =
      entries.length < context.size ? `Only ${entries.length} of ${context.size} keys. Use context_get.` : undefined;
    return { context: Object.fromEntries(entries), cut };
  }
  const key = required(input, 'key');
  // Context goes into every task's prompt, so writing it would let a child instruct work that is not its own.
  if (input.action !== 'context_get') requireTopLevel(caller, 'change the shared context');
  if (input.action === 'context_set') {
    board.setContext(key, required(input, 'value'));
    return { key, notice: 'Set. Tasks get it when they start.' };
  }
  const value = context.get(secrets.redact(key));
  if (value === undefined) {
    throw new LegateError('not_found', `The shared context has no key "${oneLine(key, 60)}". See context_list.`);
  }
  if (input.action === 'context_get') return { key, value };
  board.deleteContext(key);
  return { key, notice: 'Deleted.' };
}

function useMessages(input: Input, call: Call): BoardView {
  if (input.action === 'message_send') return sendMessage(required(input, 'name'), required(input, 'message'), call);
  if (input.action === 'message_broadcast') return broadcast(required(input, 'message'), input.name, call);
  return readMessages(input, call);
}

function required(input: Input, field: 'key' | 'value' | 'name' | 'message'): string {
  const value = input[field];
  if (value !== undefined) return value;
  throw new LegateError('invalid', `Action "${input.action}" needs ${field}. Pass it.`);
}
