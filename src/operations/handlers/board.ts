import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine, plural } from '../../core/text.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import { addressesOf } from '../../sessions/inbox.ts';
import type { Call } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { BoardView } from '../contract/pool.ts';
import { leadingThatFit } from '../views/pages.ts';

type Input = InputOf<'pool'>;

/** The address of whoever is not a child. */
const PARENT = 'parent';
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
  const { store, scheduler } = call.services;
  const { session } = call.caller;
  const own = session ? addressesOf(session, store) : [PARENT];
  if (input.action === 'message_send' || input.action === 'message_broadcast') {
    const text = required(input, 'message');
    const others = scheduler.slots
      .list()
      .map(({ name }) => name)
      .filter((name) => !own.includes(name));
    const recipients = input.action === 'message_send' ? [addressOf(required(input, 'name'), call)] : others;
    store.commit(() => {
      for (const to of recipients) store.board.send({ from: own.at(-1) ?? PARENT, to, text, sentAt: Date.now() });
    });
    return { count: recipients.length, notice: `Sent to ${oneLine(recipients.join(', '), 500) || 'nobody'}.` };
  }
  const named = input.name === undefined ? undefined : addressOf(input.name, call);
  if (named && !own.includes(named)) requireTopLevel(call.caller, "read another's inbox");
  const inbox = named ? [named] : own;
  const count = store.board.count(inbox);
  if (input.action === 'message_count') return { count };
  const views = store.board
    .peek(inbox)
    .map(({ from, text, sentAt }) => ({ from, text, sent_at: new Date(sentAt).toISOString() }));
  const messages = leadingThatFit(store.secrets.redactAll(views), ROOM);
  if (input.action === 'message_read') store.board.remove(inbox, messages.length);
  const rest = count - messages.length;
  return {
    count,
    messages,
    cut: rest > 0 ? `${plural(rest, 'more message')}; message_read again gives the next.` : undefined,
  };
}

function addressOf(name: string, { services: { store, scheduler } }: Call): string {
  const slots = scheduler.slots.list().map((slot) => slot.name);
  if (name === PARENT || slots.includes(name)) return name;
  if (name.startsWith('t_')) return store.tasks.get(name).id;
  if (name.startsWith('s_')) return store.sessions.get(name).id;
  throw new LegateError(
    'not_found',
    `There is no worker "${oneLine(name, 40)}". Use a task or session id, "${PARENT}", or one of ${oneLine(slots.join(', '), 200)}.`,
  );
}

function required(input: Input, field: 'key' | 'value' | 'name' | 'message'): string {
  const value = input[field];
  if (value !== undefined) return value;
  throw new LegateError('invalid', `Action "${input.action}" needs ${field}. Pass it.`);
}
