import { existsSync } from 'node:fs';
import { subjectOf } from '../../core/action.ts';
import { isInTurn, type Session } from '../../core/session.ts';
import { hasEnded } from '../../core/task-status.ts';
import { Baselines } from '../../metrics/baseline.ts';
import { requireOwner } from '../../sessions/authority.ts';
import { logPathOf } from '../../store/logs.ts';
import { tasksBelow } from '../../store/steps.ts';
import { searchTasks } from '../../store/task-search.ts';
import { summariesOf, summaryOf } from '../../tasks/summary.ts';
import type { Call, Handlers } from '../call.ts';
import type { jobOperations } from '../contract/jobs.ts';
import { detailOf } from '../views/detail.ts';
import { summarizeSession } from '../views/session.ts';
import { withTiming } from '../views/timing.ts';
import { ownTask } from './tasks.ts';

export const jobHandlers: Handlers<Exclude<keyof typeof jobOperations, 'prune' | 'remove'>> = {
  jobs({ limit, ...filter }, { caller, services }) {
    const { store } = services;
    const found = searchTasks(store.db, { ...filter, limit: limit + 1, ownerId: caller.session?.id });
    const baselines = new Baselines(store);
    return {
      tasks: summariesOf(found.slice(0, limit), services).map((task) => withTiming(task, store, baselines)),
      has_more: found.length > limit,
      counts: store.tasks.counts(),
    };
  },

  job({ task_id }, call) {
    const { store } = call.services;
    const detail = detailOf(ownTask(task_id, call), call.services);
    const baselines = new Baselines(store);
    const steps = detail.steps.map((step) => withTiming(step, store, baselines));
    return { ...withTiming(detail, store, baselines), steps };
  },

  job_decisions({ task_id }, call) {
    const { store } = call.services;
    const task = ownTask(task_id, call);
    const approvals = [task, ...tasksBelow(task, store)].flatMap(({ id }) => store.approvals.ofTask(id));
    const decisions = approvals.map(({ action, state }) => ({
      kind: action.kind,
      subject: subjectOf(action),
      ...(state.status === 'decided'
        ? { outcome: state.decision, by: state.by, reason: state.reason }
        : { outcome: state.status }),
    }));
    return { decisions };
  },

  log_source({ id }, call) {
    const { store, home } = call.services;
    const filesOf = (owner: string, count: number) =>
      Array.from({ length: count || 1 }, (_, index) => logPathOf(home.logs, owner, index + 1)).filter(existsSync);
    const session = sessionFor(id, call);
    // What a task's session says is in the task's log.
    if (session && session.taskId === undefined) {
      return { subject: summarizeSession(session), files: filesOf(session.id, 1), is_over: !isInTurn(session.state) };
    }
    const task = ownTask(session?.taskId ?? id, call);
    const files = filesOf(task.id, task.executions.length);
    return { subject: withTiming(summaryOf(task, call.services), store), files, is_over: hasEnded(task.status) };
  },
};

/** An id without its `t_` or `s_` is a task's, if one fits. */
function sessionFor(id: string, { caller, services: { store } }: Call): Session | undefined {
  const fits = (table: string, prefix: 't' | 's') => store.db.completeId(table, prefix, id) !== undefined;
  const isSession = id.startsWith('s_') || (!fits('tasks', 't') && fits('sessions', 's'));
  return isSession ? requireOwner(caller, store.sessions.get(id)) : undefined;
}
