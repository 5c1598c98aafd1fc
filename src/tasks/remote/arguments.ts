import type { RemoteTask } from '../../core/task.ts';
import { fromStored } from '../../core/task-settings.ts';

/** The arguments of `task` for a worker. What was not set is left out: an older worker refuses unknown names. */
export function argumentsForWorker(task: RemoteTask, prompt: string, budgetLeft: number | undefined) {
  const { remote, permissions, effort, mcpServers } = task.spec;
  // The caller reviews, commits and lands the work once it is back.
  const { commit: _, review: __, max_rejections: ___, land: ____, ...settings } = fromStored(task.spec);
  return {
    ...settings,
    prompt,
    name: task.name.slice(0, 200),
    priority: task.priority,
    project: remote.project,
    agent: remote.agent,
    model: remote.model,
    effort,
    mcp_servers: mcpServers,
    permission_mode: permissions.mode,
    allowed_tools: permissions.allowedTools,
    disallowed_tools: permissions.disallowedTools,
    protect: permissions.protect,
    sandbox: permissions.isConfined,
    max_retries: task.maxRetries,
    max_budget_usd: budgetLeft === undefined ? undefined : Math.max(budgetLeft, Number.MIN_VALUE),
    timeout_seconds: task.timeoutSeconds,
  };
}
