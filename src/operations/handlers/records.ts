import { LegateError } from '../../core/errors.ts';
import { canSee, requireOwner, requireTopLevel } from '../../sessions/authority.ts';
import { searchTasks } from '../../store/task-search.ts';
import { diffOf } from '../../tasks/control/disposal.ts';
import { kindOf } from '../../tasks/kinds.ts';
import { summariesOf } from '../../tasks/summary.ts';
import type { Handlers } from '../call.ts';
import type { recordOperations } from '../contract/records.ts';
import { wholeApproval } from '../views/approvals.ts';
import { detailOf } from '../views/detail.ts';
import { ownTask } from './tasks.ts';

export const recordHandlers: Handlers<keyof typeof recordOperations> = {
  task_summaries: (filter, { caller, services }) => ({
    tasks: summariesOf(searchTasks(services.store.db, { ...filter, ownerId: caller.session?.id }), services),
    counts: services.store.tasks.counts(),
  }),

  task_detail: ({ task_id }, call) => detailOf(ownTask(task_id, call), call.services),

  task_tmux({ task_id }, call) {
    const task = ownTask(task_id, call);
    const { tmux, whyNoAttach } = kindOf(task).terminal?.(task) ?? {};
    if (tmux && !whyNoAttach) return { task_id: task.id, session: tmux };
    const why = whyNoAttach ?? 'is not a command or a pilot, so it has no tmux session';
    throw new LegateError('wrong_state', `Task ${task.id} ${why}. Read it with: legate logs ${task.id} --follow`);
  },

  task_diff: async ({ task_id }, call) => ({
    diff: await diffOf(ownTask(task_id, call), call.caller.env, call.services),
  }),

  session_records({ session_id, limit, ...filter }, { caller, services: { store } }) {
    if (session_id !== undefined) return { sessions: [requireOwner(caller, store.sessions.get(session_id))] };
    return { sessions: store.sessions.newest(limit, { ...filter, ownerId: caller.session?.id }) };
  },

  approval_records({ approval_id }, { caller, services: { store } }) {
    const approvals = approval_id === undefined ? store.approvals.pending() : [store.approvals.get(approval_id)];
    return {
      approvals: approvals.filter(({ sessionId }) => canSee(caller, store.sessions.get(sessionId))).map(wholeApproval),
    };
  },

  async events({ task_id, session_id, after, limit, wait_seconds = 0 }, call) {
    const { caller, signal } = call;
    const { events, sessions } = call.services.store;
    const subject = {
      taskId: task_id && ownTask(task_id, call).id,
      sessionId: session_id && requireOwner(caller, sessions.get(session_id)).id,
    };
    const ids = [subject.taskId ?? subject.sessionId ?? []].flat();
    if (ids.length === 0) requireTopLevel(caller, "read everyone's events");
    if (after === undefined) return { events: events.latest(subject, limit) };
    const hasEvents = () => events.after(subject, after, 1).length > 0;
    await events.until(hasEvents, { ids, seconds: wait_seconds, signal, onAnyEvent: true });
    return { events: events.after(subject, after, limit) };
  },
};
