import { relative, sep } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import type { JobProgress, RemoteTarget } from '../../core/remote.ts';
import type { RemoteTask } from '../../core/task.ts';
import { asSections, backgroundOf } from '../../tasks/agent/brief.ts';
import type { Run } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import type { JobRequest } from '../wire.ts';

/** Made only of stored records, which hold no environment. It is sealed before it is sent. */
export function jobRequestFor(
  { task, spec }: Run<RemoteTask>,
  { project, agent, model }: RemoteTarget,
  { base, start }: JobProgress,
  { store, ledger }: Pick<Services, 'store' | 'ledger'>,
): JobRequest {
  const { mode, allowedTools, disallowedTools, protect } = spec.permissions;
  const budget = ledger.budgetLeft({ taskId: task.id });
  return {
    task: {
      prompt: store.tasks.textsOf(task.id).prompt,
      name: task.name.slice(0, 200),
      priority: task.priority,
      project,
      agent,
      model,
      agent_type: spec.agentType,
      permission_mode: mode,
      allowed_tools: allowedTools,
      disallowed_tools: disallowedTools,
      protect,
      reviewer: spec.reviewer,
      verify: spec.verify,
      verify_timeout_seconds: spec.verifySeconds,
      // Left out unless set, since an older worker refuses what it does not know.
      ...(spec.skipsFirstCheck && { check_first: false }),
      ...(spec.allowsTestChanges && { allow_test_changes: true }),
      success_criteria: spec.successCriteria,
      max_rounds: spec.maxRounds,
      max_retries: task.maxRetries,
      max_budget_usd: budget === undefined ? undefined : Math.max(budget, Number.MIN_VALUE),
      timeout_seconds: task.timeoutSeconds,
    },
    subfolder: relative(checkoutOf(task.cwd) ?? task.cwd, realPathOf(task.cwd)).replaceAll(sep, '/'),
    background: asSections(backgroundOf(task, store)),
    feedback: task.progress.feedback,
    reviewFeedback: task.progress.reviewFeedback,
    base,
    start,
  };
}
