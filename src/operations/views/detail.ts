import type { Task } from '../../core/task.ts';
import { logPathOf } from '../../store/logs.ts';
import { allStepsOf, approvalsOf, cachingReader } from '../../store/steps.ts';
import { kindOf, reportOf } from '../../tasks/kinds.ts';
import { outputOf } from '../../tasks/output/outputs.ts';
import type { Services } from '../../tasks/services.ts';
import { isoTime, summaryOf } from '../../tasks/summary.ts';
import type { DetailWithApprovals } from '../contract/records.ts';
import { wholeApproval } from './approvals.ts';
import { hasReport } from './task.ts';

/** The task's summary, and all else that a person can see of it. Nothing is cut. */
export function detailOf(task: Task, services: Pick<Services, 'home' | 'store' | 'ledger'>): DetailWithApprovals {
  const { home, store } = services;
  const reader = cachingReader(store);
  const allSteps = allStepsOf(task, reader);
  const summaries = allSteps.map((step) => summaryOf(step, services, reader));
  const { verify, maxRounds } = kindOf(task).settings(task);
  return {
    ...summaryOf(task, services, reader),
    ...store.tasks.textsOf(task.id),
    output: outputOf(task, store),
    report: hasReport(task) ? reportOf(task, store) : undefined,
    priority: task.priority,
    queue_position: store.tasks.queuePositionOf(task),
    depends_on: task.dependsOn,
    verify,
    max_rounds: maxRounds,
    timeout_seconds: task.timeoutSeconds,
    max_budget_usd: task.maxBudgetUsd,
    retries: task.retries,
    max_retries: task.maxRetries,
    disposal: task.progress.disposal,
    has_changes: [task, ...allSteps].some(
      ({ findings, progress }) => findings.fileCount && progress.disposal !== 'undone',
    ),
    attempts: task.executions.length,
    executions: task.executions.map(({ attempt, startedAt, endedAt, status = task.status, error }) => ({
      attempt,
      status,
      started_at: new Date(startedAt).toISOString(),
      ended_at: isoTime(endedAt),
      error: error?.message,
      log: logPathOf(home.logs, task.id, attempt),
    })),
    steps: summaries.filter(({ flow_id }) => flow_id === task.id),
    substeps: summaries.filter(({ flow_id }) => flow_id !== task.id),
    pending_approvals: approvalsOf(task, store).map(wholeApproval),
  };
}
