import { LegateError, refuseIf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine, plural } from '../../core/text.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import { addressesOf } from '../../sessions/inbox.ts';
import type { Store } from '../../store/store.ts';
import { projectNameOf } from '../../workspace/repository.ts';
import type { Call } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { BoardView } from '../contract/pool.ts';
import { sentences } from '../views/common.ts';
import { leadingThatFit } from '../views/pages.ts';

/** The address of whoever is not a child. */
const PARENT = 'parent';

export function sendMessage(name: string, text: string, call: Call): BoardView {
  const { store } = call.services;
  const to = addressOf(name, call);
  refuseIf(whyUnread(to, store));
  store.board.send({ ...senderOf(call), to, text, sentAt: Date.now() });
  return { count: 1, notice: `Sent to ${to.startsWith(name) ? to : `${name} (${to})`}.` };
}

/** To the tasks that are at work now. A child reaches those of its own project. */
export function broadcast(text: string, named: string | undefined, call: Call): BoardView {
  const { store, scheduler } = call.services;
  const { session } = call.caller;
  const own = session?.taskId === undefined ? undefined : store.tasks.get(session.taskId);
  const project = named ?? own?.project ?? (session && projectNameOf(session.cwd));
  const others = scheduler.slots
    .list()
    .flatMap(({ name, taskId }) => (taskId && taskId !== own?.id ? { name, to: taskId } : []))
    .filter(({ to }) => project === undefined || store.tasks.get(to).project === project);
  const full = others.filter(({ to }) => store.board.isFull(to));
  const reached = others.filter((other) => !full.includes(other));
  store.commit(() => {
    for (const { to } of reached) store.board.send({ ...senderOf(call), to, text, sentAt: Date.now() });
  });
  const list = (some: typeof others) => oneLine(some.map(({ name, to }) => `${name} (${to})`).join(', '), 1000);
  const where = project === undefined ? '' : ` in the project "${oneLine(project, 60)}"`;
  const notice = sentences(
    `Sent to ${list(reached) || 'nobody'}.`,
    others.length === 0 && `No other task is at work${where}. Later tasks get what is in the shared context.`,
    full.length > 0 && `Not sent, since the inbox is full: ${list(full)}.`,
  );
  return { count: reached.length, notice };
}

export function readMessages({ action, name }: InputOf<'pool'>, call: Call): BoardView {
  const { board, secrets } = call.services.store;
  const { session } = call.caller;
  const own = session ? addressesOf(session) : [PARENT];
  // Older versions kept messages under a worker's own name.
  const named = name === undefined ? undefined : { name, address: addressOf(name, call) };
  if (named && !own.includes(named.address)) requireTopLevel(call.caller, "read another's inbox");
  const inbox = named ? [named.address, named.name] : own;
  const count = board.count(inbox);
  if (action === 'message_count') return { count };
  const views = board.peek(inbox).map(({ from, fromTask, text, sentAt }) => ({
    from,
    task_id: fromTask,
    text,
    sent_at: new Date(sentAt).toISOString(),
  }));
  const messages = leadingThatFit(secrets.redactAll(views), LIMITS.replyBytes - 300);
  if (action === 'message_read') board.remove(inbox, messages.length);
  const rest = count - messages.length;
  return {
    count,
    messages,
    cut: rest > 0 ? `${plural(rest, 'more message')}; message_read again gives the next.` : undefined,
  };
}

function senderOf({ caller: { session }, services: { store } }: Call): { from: string; fromTask?: string } {
  if (session?.taskId === undefined) return { from: session?.id ?? PARENT };
  return { from: store.tasks.get(session.taskId).slot ?? session.taskId, fromTask: session.taskId };
}

/** A worker's name stands for the task that it has now, if it has one. */
function addressOf(name: string, { services: { store, scheduler } }: Call): string {
  const slots = scheduler.slots.list();
  const slot = slots.find((each) => each.name === name);
  if (name === PARENT || slot) return slot?.taskId ?? name;
  if (name.startsWith('t_')) return store.tasks.get(name).id;
  if (name.startsWith('s_')) return store.sessions.get(name).id;
  const names = oneLine(slots.map((each) => each.name).join(', '), 200);
  throw new LegateError(
    'not_found',
    `There is no worker "${oneLine(name, 40)}". Use a task or session id, "${PARENT}", or one of ${names}.`,
  );
}

/** Why nobody would ever read a message to this address. */
function whyUnread(address: string, store: Store): string | undefined {
  if (address === PARENT) return undefined;
  const elsewhere = 'runs on another machine. Speak to its session with cli_respond.';
  if (address.startsWith('s_')) {
    const { state, isMirror } = store.sessions.get(address);
    if (state.status === 'closed') return `Session ${address} is closed, so it would never read this.`;
    return isMirror ? `Session ${address} ${elsewhere}` : undefined;
  }
  const task = store.tasks.find(address);
  if (!task) return `${address} has no task now. Send it to a task's id, or put it in the shared context.`;
  if (hasEnded(task.status)) return `Task ${address} has ended. A retry takes advice in message.`;
  if (task.kind === 'remote') return `Task ${address} ${elsewhere}`;
  return task.kind === 'agent' ? undefined : `Task ${address} is a ${task.kind}, and only an agent reads messages.`;
}
