import { existsSync } from 'node:fs';
import { subjectOf } from '../../core/action.ts';
import { isInTurn, type Session } from '../../core/session.ts';
import { hasEnded } from '../../core/task-status.ts';
import { Baselines } from '../../metrics/baseline.ts';
import { requireOwner, requireTopLevel } from '../../sessions/authority.ts';
import { logPathOf } from '../../store/logs.ts';
import { allStepsOf, approvalsOf } from '../../store/steps.ts';
import { searchTasks } from '../../store/task-search.ts';
import { prune } from '../../tasks/expiry.ts';
import { reportOf } from '../../tasks/kinds.ts';
import type { Call, Handlers } from '../call.ts';
import type { jobOperations } from '../contract/jobs.ts';
import { wholeApproval } from '../views/approvals.ts';
import { summarizeSession, viewJob } from '../views/job.ts';
import { hasReport } from '../views/task.ts';
import { ownTask } from './tasks.ts';

export const jobHandlers: Handlers<keyof typeof jobOperations> = {
  jobs({ limit, ...filter }, { caller, services: { store } }) {
    const found = searchTasks(store.db, { ...filter, limit: limit + 1, ownerId: caller.session?.id });
    const baselines = new Baselines(store);
    return {
      tasks: found.slice(0, limit).map((task) => viewJob(task, store, baselines)),
      has_more: found.length > limit,
      counts: store.tasks.counts(),
    };
  },

  job({ task_id }, call) {
    const { store } = call.services;
    const task = ownTask(task_id, call);
    const baselines = new Baselines(store);
    return {
      ...viewJob(task, store, baselines),
      ...store.tasks.textsOf(task.id),
      report: hasReport(task) ? reportOf(task, store) : undefined,
      question: task.question,
      queue_position: store.tasks.queuePositionOf(task),
      depends_on: task.dependsOn,
      attempts: task.executions.length,
      steps: store.tasks.stepsOf(task.id).map((step) => viewJob(step, store, baselines)),
      pending_approvals: approvalsOf(task, store).map(wholeApproval),
    };
  },

  job_decisions({ task_id }, call) {
    const { store } = call.services;
    const task = ownTask(task_id, call);
    const approvals = [task, ...allStepsOf(task, store)].flatMap(({ id }) => store.approvals.ofTask(id));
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
    return { subject: viewJob(task, store), files, is_over: hasEnded(task.status) };
  },

  async prune({ days, dry_run }, { caller, services }) {
    requireTopLevel(caller, 'remove logs');
    const age = days ?? services.config.current().limits.log_retention_days;
    return { days: age, dry_run, ...(await prune({ days: age, env: caller.env, isDryRun: dry_run }, services)) };
  },
};

/** An id without its `t_` or `s_` is a task's, if one fits. */
function sessionFor(id: string, { caller, services: { store } }: Call): Session | undefined {
  const fits = (table: string, prefix: 't' | 's') => store.db.completeId(table, prefix, id) !== undefined;
  const isSession = id.startsWith('s_') || (!fits('tasks', 't') && fits('sessions', 's'));
  return isSession ? requireOwner(caller, store.sessions.get(id)) : undefined;
}
