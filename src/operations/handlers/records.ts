import { canSee, requireOwner, requireTopLevel } from '../../sessions/authority.ts';
import { logPathOf } from '../../store/logs.ts';
import { approvalsOf } from '../../store/steps.ts';
import { searchTasks } from '../../store/task-search.ts';
import { diffOf } from '../../tasks/control/disposal.ts';
import { reportOf } from '../../tasks/kinds.ts';
import type { Handlers } from '../call.ts';
import type { recordOperations } from '../contract/records.ts';
import { wholeApproval } from '../views/approvals.ts';
import { hasReport } from '../views/task.ts';
import { ownTask } from './tasks.ts';

export const recordHandlers: Handlers<keyof typeof recordOperations> = {
  task_records: (filter, { caller, services: { store } }) => ({
    tasks: searchTasks(store.db, { ...filter, ownerId: caller.session?.id }),
    counts: store.tasks.counts(),
  }),

  task_record({ task_id }, call) {
    const { store, home } = call.services;
    const task = ownTask(task_id, call);
    return {
      task,
      ...store.tasks.textsOf(task.id),
      report: hasReport(task) ? reportOf(task, store) : undefined,
      steps: store.tasks.stepsOf(task.id),
      approvals: approvalsOf(task, store).map(wholeApproval),
      queuePosition: store.tasks.queuePositionOf(task),
      logs: task.executions.map(({ attempt }) => logPathOf(home.logs, task.id, attempt)),
    };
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
    const hasNews = () => events.after(subject, after, 1).length > 0;
    await events.until(hasNews, { ids, seconds: wait_seconds, signal, onAnyEvent: true });
    return { events: events.after(subject, after, limit) };
  },
};
