import { z } from 'zod';
import { PUBLIC_STATUSES, type PublicStatus, statesOf } from '../../core/public-task.ts';
import { httpOperations } from '../../operations/contract/http.ts';
import type { PoolView } from '../../operations/contract/pool.ts';
import { BUILD } from '../../system/installation.ts';
import { slot, stats } from '../replies.ts';
import { nothing, route } from '../route.ts';

const count = z.number();

const health = z.object({
  status: z.literal('ok'),
  uptime: z.number().describe('Seconds'),
  version: z.string(),
  workers: z.object({ total: count, busy: count, available: count }),
  tasks: z.object({ total: count, running: count, queued: count, success: count, failed: count }),
  totalCost: stats.shape.totalCost,
});

export const statusRoutes = [
  route(
    { on: 'GET /api/health', summary: 'Whether the daemon answers', input: nothing, reply: health },
    async (_, { client }) => {
      const pool = await client.call('pool_status', {});
      return {
        status: 'ok' as const,
        uptime: Math.floor(process.uptime()),
        version: BUILD.version,
        workers: { total: pool.size, busy: pool.busy, available: pool.available },
        tasks: {
          total: countOf(pool, ...PUBLIC_STATUSES),
          running: countOf(pool, 'running'),
          queued: countOf(pool, 'pending'),
          success: countOf(pool, 'success'),
          failed: countOf(pool, 'failed', 'timeout'),
        },
        totalCost: pool.spent_usd,
      };
    },
  ),

  route(
    { on: 'GET /api/stats', summary: 'Counts, cost and the queue', input: nothing, reply: stats },
    async (_, { client }) => {
      const pool = await client.call('pool_status', {});
      return {
        total: countOf(pool, ...PUBLIC_STATUSES),
        byStatus: Object.fromEntries(PUBLIC_STATUSES.map((status) => [status, countOf(pool, status)])),
        byState: pool.tasks,
        totalCost: pool.spent_usd,
        queueSize: pool.tasks.queued ?? 0,
        activeWorkers: pool.busy,
        availableWorkers: pool.available,
        avgDurationMs: Math.round(pool.average_duration_ms ?? 0),
        estimatedWaitMs: pool.estimated_wait_ms ?? 0,
        totalBudgetLimit: pool.budget_usd ?? 0,
      };
    },
  ),

  route(
    { on: 'GET /api/workers', summary: "The pool's workers", input: nothing, reply: z.array(slot) },
    async (_, { client }) =>
      (await client.call('pool_status', {})).workers.map((each) => ({
        name: each.name,
        state: each.state,
        path: each.worktree ?? null,
        branch: each.branch ?? null,
        busy: each.task_id !== undefined,
        currentTask: each.task_id ?? null,
        uptime: each.uptime_seconds,
        taskCount: each.tasks_done,
      })),
  ),

  route(
    {
      on: 'GET /api/choices',
      summary: 'The agents and projects that a task can name',
      input: nothing,
      reply: httpOperations.task_choices.output,
    },
    (_, { client }) => client.call('task_choices', {}),
  ),
];

function countOf({ tasks }: PoolView, ...statuses: PublicStatus[]): number {
  return statuses.flatMap(statesOf).reduce((sum, state) => sum + (tasks[state] ?? 0), 0);
}
