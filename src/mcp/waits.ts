import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { LIMITS } from '../core/limits.ts';
import { hasEnded, needsCaller } from '../core/task-status.ts';
import type { SessionView, TaskView } from '../operations/contract/views.ts';

type View = TaskView | SessionView;
/** What a tool answers about work that can be waited for. */
export type Reply = View | { tasks: TaskView[]; next: string };

/** What a call waits for. It is all that a later call, or a later process, needs to go on waiting. */
export const waitSchema = z.object({
  ids: z.tuple([z.string()], z.string()),
  /** Set if the reply is a list. */
  until: z.enum(['all', 'any']).optional(),
  /** The call's own `ask_user`. */
  asksUser: z.boolean().optional(),
});
export type Wait = z.output<typeof waitSchema>;

export function isSession(id: string): boolean {
  return id.startsWith('s_');
}

/** A list of tasks counts only if they were asked for by id. */
export function isReply(result: object, input: Record<string, unknown>): result is Reply {
  return 'tasks' in result ? Array.isArray(input.task_ids) : 'pending_approvals' in result;
}

export function waitFor(reply: Reply, input: Record<string, unknown>): Wait {
  const asksUser = typeof input.ask_user === 'boolean' ? input.ask_user : undefined;
  if (!('tasks' in reply)) return { ids: [idOf(reply)], asksUser };
  const given = Array.isArray(input.task_ids) ? [...new Set(input.task_ids)] : [];
  // The ids that were given may be shortened, but a long list is cut.
  const ids = reply.tasks.length < given.length ? given : reply.tasks.map(idOf);
  return waitSchema.parse({ ids, until: input.until ?? 'all', asksUser });
}

export function idOf(view: View): string {
  return 'task_id' in view ? view.task_id : view.session_id;
}

/** A task's session rests between rounds, so it is the task that says when the parent is needed. */
export function workIn(reply: Reply): View[] {
  return 'tasks' in reply ? reply.tasks : ['task' in reply && reply.task ? reply.task : reply];
}

/** Only one reply ever says so. */
export function isNewlyPaused(view: View): boolean {
  return 'task_id' in view && view.paused?.is_new === true;
}

export function isAtWork(view: View): boolean {
  if (!('task_id' in view)) return view.status === 'running';
  if (isNewlyPaused(view)) return false;
  return !needsCaller(view.status) || (view.status === 'pending' && view.flow_id !== undefined);
}

/** False once the daemon would end this wait. */
export function isUnderWay(reply: Reply, { until }: Wait): boolean {
  const isOver = (view: View) => 'task_id' in view && hasEnded(view.status);
  const left = workIn(reply).filter((view) => until === 'any' || !isOver(view));
  return left.length > 0 && left.every(isAtWork);
}

export async function look({ ids, until }: Wait, seconds: number, client: Client, signal?: AbortSignal) {
  const [id] = ids;
  const wait_seconds = Math.min(seconds, LIMITS.maxWaitSeconds);
  const input = until ? { task_ids: ids, until } : { task_id: id };
  const result = isSession(id)
    ? await client.call('cli_status', { session_id: id, wait_seconds }, signal)
    : await client.call('task_status', { ...input, wait_seconds }, signal);
  if (isReply(result, input)) return result;
  throw new Error('The daemon gave a list for one id.');
}

/** Until the work ends, needs the parent or is newly paused for long, however long that takes. */
export async function follow(wait: Wait, client: Client, signal: AbortSignal): Promise<Reply> {
  for (;;) {
    const reply = await look(wait, LIMITS.maxWaitSeconds, client, signal);
    if (!isUnderWay(reply, wait)) return reply;
  }
}

/** The reply, with this advice in place of the advice to wait. */
export function withNext(reply: Reply, next: string): Reply {
  const advised = <Each extends View>(view: Each) => (isAtWork(view) ? { ...view, next } : view);
  if ('tasks' in reply) return { ...reply, tasks: reply.tasks.map(advised), next };
  return { ...reply, ...('task' in reply && reply.task && { task: advised(reply.task) }), next };
}
